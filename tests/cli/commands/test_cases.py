def test_cases_check_and_convert(cli):
    assert "ieee39-hvdc" in cli("cases")[1]
    assert cli("convert ieee39-hvdc -o mine --periods 3")[0] == 0
    code, text = cli("check mine")
    assert code == 0
    assert "3 × 60 min" in text
    assert "stand-ins" in text
