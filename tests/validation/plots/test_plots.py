import pytest
from matplotlib.figure import Figure
from odd_names import EVENT, odd_result

from ridethrough.scenarios import InputError
from ridethrough.validation import plots, read_result


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    odd_result().write(folder := tmp_path_factory.mktemp("odd"))
    return odd_result(), folder


def test_the_plots_are_functions(odd):
    dataset = read_result(odd[1])
    traces = plots.plot_traces(dataset, 2, EVENT).axes[0].lines[2].get_ydata()
    assert traces.min() == pytest.approx(odd[0].verdicts[1].nadir_hz, abs=1e-3)
    assert isinstance(plots.plot_margins(dataset), Figure)
    assert "before any event" in plots.plot_network(dataset, 1).axes[0].get_title()
    with pytest.raises(InputError, match="no period 3"):
        plots.plot_traces(dataset, 3, EVENT)
