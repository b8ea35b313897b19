import pytest

from bcidesk.errors import BcideskError
from bcidesk.sources.profiles import load_profile, profile_names, save_profile
from bcidesk.sources.settings import SourceSettings


@pytest.mark.parametrize("name", ["Lab 2", "../Zoë <b>/..", "CON", "v1.2"])
def test_a_profile_of_any_name_comes_back_and_stays_in_its_folder(name, home):
    settings = SourceSettings(source="lsl:BioSemi", cap="biosemi64", roles={"EX1": "eog"}, marker_streams=("Cues",))
    save_profile(name, settings)
    assert (profile_names(), load_profile(name)) == ([name], settings)
    assert [path.parent.name for path in home.rglob("*.json")] == ["profiles"]


def test_an_unknown_profile_is_refused_with_the_saved_ones():
    save_profile("Lab 2", SourceSettings())
    with pytest.raises(BcideskError, match="saved: Lab 2"):
        load_profile("Lab 3")
