"""A hint is a true misspelling or a true synonym, and what is not modelled is said to be so."""

import pytest

import depotcut
from instances.core.errors import InputError
from instances.core.registry import MAIN_MODEL, MODELS, WITHOUT_SCHEMA
from instances.io.document import schema_of
from instances.io.files import read
from support.sheets import TABLES, grids, save_csv, save_xlsx

#: Each is like one of our names, and means something else.
OTHER_THINGS = """city state county country max_sites price rate weight service_level service_date
return_date load_time other_cost total_cost mixed_cost drop_cost vat sizes node date category spend
stops ships lines loads cities factories staff lot late ton loan quality variable contract projects
capacity_used min_capacity demand_sd demand_2024 interest_rate max_speed time_limit manager"""


def refusal(path):
    with pytest.raises(InputError) as error:
        read(path)
    return str(error.value)


@pytest.mark.parametrize("model", [name for name in MODELS if name not in WITHOUT_SCHEMA])
def test_no_word_leads_to_a_name_that_means_something_else(model):
    schema = schema_of(model)
    places = {"": schema.entry_words, "settings": schema.setting_words}
    places |= {name: table.words for name, table in schema.tables.items()}
    hints = {
        (word, hint)
        for where, words in places.items()
        for word in OTHER_THINGS.split()
        if not words.meaning(word) and (hint := schema.hint(where, word)).endswith("?")
    }
    assert hints <= {("sizes", "did you mean 'size'?")}


@pytest.mark.parametrize(
    ("where", "word", "meant"),
    [
        *[("sites", word, "capacity") for word in ("capcity", "Capasity", "max capacity")],
        *[("sites", word, "fixed_cost") for word in ("rent", "Fixd Cost (EUR)", "fixedcst")],
        ("sites", "staus", "status"),
        ("retailers", "Lattitude", "latitude"),
        ("retailers", "demend", "demand"),
        ("retailers", "demand_kg", "demand (kg)"),
        ("settings", "transport_wieght", "transport_weight"),
        ("settings", "Cost per km", "transport_weight"),
        ("", "vehicals", "vehicles"),
    ],
)
def test_slips_and_synonyms_are_named(where, word, meant):
    assert schema_of(MAIN_MODEL).hint(where, word) == f"did you mean {meant!r}?"


@pytest.mark.parametrize(
    ("where", "word", "hint"),
    [
        ("settings", "budget", "a budget is not supported"),
        ("vehicles", "cost_per_hour", "is not supported"),
        ("sites", "min_throughput", "is not supported"),
        ("retailers", "priority", "is not supported"),
        ("settings", "number of depots", "the settings 'min_sites' and 'max_sites'"),
        ("settings", "distance_impact", "only the table 'vehicles' has"),
        ("settings", "shift length", "the trucks' columns"),
        ("", "time_windows", "'earliest' and 'latest'"),
        ("assignment", "cost per pallet", "the table 'lanes'"),
        ("lanes", "cost", "'unit_cost' if it is for each unit"),
        ("retailers", "service_time_min", "did you mean 'service_time (min)'"),
    ],
)
def test_what_is_lacking_or_elsewhere_is_said_to_be_so(where, word, hint):
    assert hint in schema_of(MAIN_MODEL).hint(where, word)


def test_no_word_has_two_meanings():
    for name, table in schema_of(MAIN_MODEL).tables.items():
        for column, words in table.synonyms.items():
            if column in table.words.names:
                assert {table.words.meaning(word) for word in words} == {column}, name


def test_another_model_denies_only_what_it_lacks():
    schema = schema_of("production-routing")
    for word in ("max_stops", "max_sites", "detour_factor", "closing_cost", "currency"):
        assert schema.hint("settings", word).endswith("is not supported")
    assert schema.hint("places", "earliest") == "only the table 'windows' has such a column"


def test_every_format_gives_the_hints(tmp_path):
    sheets = grids(trucks_B1="Cost per hour") | {"settings": [["budget", 1]], "profits": [["site"]]}
    assert refusal(save_csv(tmp_path / "net", sheets)).count("is not supported") == 3
    with pytest.raises(InputError, match="'budget'; a budget is not supported"):
        depotcut.Network.from_tables(**TABLES, settings={"budget": 1})
    with pytest.raises(InputError, match="unknown value 'not open'; expected one of"):
        depotcut.Network.from_tables(**TABLES | {"sites": [{"id": "North", "status": "not open"}]})


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
def test_an_address_is_kept_as_a_note(tmp_path, save):
    sheets = grids()
    sheets["sites"][0] += ["City", "ZIP code", "note"]
    sheets["sites"][1] += ["Boston", "02134", "leased"]
    network = read(save(tmp_path / "net", sheets))
    noted = [TABLES["sites"][0] | {"note": "leased; City: Boston; ZIP code: 02134"}]
    assert (network.tables, network.warnings) == (TABLES | {"sites": noted}, ())


def test_a_town_stands_for_the_id_and_a_state_is_not_a_status():
    sites = [{"city": "North", "state": "Closed", "lat": 36, "lon": 51}]
    network = depotcut.Network.from_tables(**TABLES | {"sites": sites})
    assert (network.sites[0].id, network.sites[0].status) == ("North", "candidate")
    assert ["call it 'status'" in warning for warning in network.warnings] == [True]


def test_the_planners_files(data):
    network = read(data / "cases/tables/extra-columns")
    assert network.tables["retailers"][0]["note"] == "city: Oak; state: BB"
    network = read(data / "cases/tables/lane-rates")
    lane = {"site": "Elm", "retailer": "S", "unit_cost": 1, "note": "distance_km: 80"}
    assert (network.tables["lanes"][2], network.warnings) == (lane, ())
    # N has a lane only from Ash, which alone costs 900 + 600 + 600.
    assert depotcut.solve(network, method="compact", workers=1).value == 2100
