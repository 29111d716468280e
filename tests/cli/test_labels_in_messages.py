"""Options in a message become flags, and labels that look like options stay as they are."""

import pytest

FLAGS = ["--subject=id", "--component=region", "--value=x", "--json"]


@pytest.mark.parametrize("label", ["dose group=high", "missing='drop'"])
def test_label_survives(command, long_table, tmp_path, label):
    table = long_table.replace({"region": {"mid": label}})
    table[(table["id"] != "s3") | (table["region"] != label)].to_csv(tmp_path / "gap.csv")
    status, _, errors = command("analyze", tmp_path / "gap.csv", *FLAGS)
    assert status == 1
    assert label in errors
    assert "--missing drop" in errors
