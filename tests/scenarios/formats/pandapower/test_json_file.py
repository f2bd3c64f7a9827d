import json
import sys

import pandapower as pp
import pandapower.networks
import pytest

from ridethrough.scenarios import load_case

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_pandapower_file_cannot_import_what_it_names(tmp_path):
    document = json.loads(pp.to_json(pandapower.networks.case9()))
    document["_object"]["name"] = {"_module": "this", "_class": "s", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert len(load_case(tmp_path / "net.json").buses) == 9
    assert "this" not in sys.modules
