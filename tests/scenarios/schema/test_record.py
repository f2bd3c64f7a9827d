from ridethrough.scenarios import Outage


def test_a_docstring_lists_the_fields_between_its_description_and_its_example():
    description, arguments, example = Outage.__doc__.split("\n\n")
    assert description.startswith("A loss that")
    assert arguments == f"Args:\n    element: {Outage.model_fields['element'].description}"
    assert example.startswith("Example:\n    >>> ")
