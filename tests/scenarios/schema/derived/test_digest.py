from ridethrough.scenarios import DynamicModel, load_case


def test_a_case_keeps_the_digest_that_the_first_release_gave_it():
    case = load_case("ieee14")
    modelled = case.replace(dynamic_models=[DynamicModel(unit=case.units[0].name, model="SEXS")])
    assert case.digest.startswith("104693eada23b3fd")
    assert modelled.digest.startswith("88ec6bc632bad999")
    assert load_case("ieee39-hvdc").digest.startswith("72f0b255c833a5f1")
    assert load_case("ieee14-mtdc").digest.startswith("301339a95a5fd0ed")
    assert case.replace(units=[case.units[0].replace(q_set_mvar=0), *case.units[1:]]).digest != case.digest
