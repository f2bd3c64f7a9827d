import pandapower as pp
import pandapower.networks
import pytest
from case_files import solved_voltages_pu

from ridethrough.scenarios import load_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", ["case14", "example_simple", "case89pegase"])
def test_a_pandapower_net_has_pandapowers_voltages_live_and_saved(name, tmp_path):
    net = getattr(pandapower.networks, name)()
    net.bus["name"] = net.bus.index.astype(str)
    pp.runpp(net, numba=False)
    pp.to_json(net, tmp_path / "net.json")
    for source in (net, tmp_path / "net.json"):
        ours = solved_voltages_pu(load_case(source)).to_series()
        ours = ours[~ours.index.str.startswith("inner")]
        assert ours.values == pytest.approx(net.res_bus.vm_pu[ours.index.astype(int)].values, abs=1e-6)


def test_pandapower_branches_keep_their_own_ratings():
    net = pandapower.networks.example_simple()
    lines_mva = 3**0.5 * net.line.max_i_ka.values * net.bus.vn_kv[net.line.from_bus].values
    assert [branch.rating_mva for branch in load_case(net).branches] == pytest.approx([*lines_mva, *net.trafo.sn_mva])
