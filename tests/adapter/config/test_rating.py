import pytest

from riverband.config.file import read_config
from riverband.config.tables import read_rating
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions

POINTS = [[0, 0.6], [7.5, 1.1], [280, 1.6]]
USGS = '# //RATING_INDEP PARAMETER="Gage height (ft)"\n# //RATING_DEP ROUNDING="?" PARAMETER="Discharge in cfs"\n'


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("Wasserstand [cm];Durchfluss [l/s]\n0,6;0\n1,1;7,5\n1,6;280\n", ("l/s", "cm")),
        ("Aras (m),Luahan (m3/s)\n0.6,0\n1.1,7.5\n1.6,280\n", ("m3/s", "m")),
        ("q,h\n0,0.4\n0,0.5\n0,0.6\n7.5,1.1\n280,1.6\n", ()),
        ("station,q,h\nK,0,0.6\nK,7.5,1.1\nK,280,1.6\nL,1,5\nL,2,6\n", ()),
        (USGS + "INDEP\tSHIFT\tDEP\tSTOR\n16N\t16N\t16N\t1S\n0.6\t0\t0\t*\n1.1\t0\t7.5\n1.6\t0\t280\n", ("cfs", "ft")),
    ],
)
def test_rating_tables(tmp_path, content, units):
    (tmp_path / "r.txt").write_text(content)
    found = read_rating(tmp_path / "r.txt", "K", ReadOptions(warn=pytest.fail))
    assert found == {"rating": POINTS} | dict(zip(("rating_units", "stage_units"), units, strict=False))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("q,h\n0,1\n50,2\n50,3\n60,4\n", "line 4: .* must keep rising"),
        ("q,h\n0,1\n50,3\n60,2\n", "line 4: .* must keep rising"),
        ("q (m),h (m3/s)\n0,1\n50,2\n", "its discharges are in m"),
    ],
)
def test_bad_ratings(tmp_path, content, cause):
    (tmp_path / "r.csv").write_text(content)
    with pytest.raises(RiverbandError, match=cause):
        read_rating(tmp_path / "r.csv", None, ReadOptions())


def test_the_advice_for_an_unknown_column_works(tmp_path):
    (tmp_path / "r.csv").write_text("flow,Latte\n0,0.6\n7.5,1.1\n280,1.6\n")
    (tmp_path / "c.yaml").write_text("rating: r.csv\n")
    with pytest.raises(RiverbandError, match="--columns stage=NAME"):
        read_config(tmp_path / "c.yaml")
    # The choice for the readings, in the same command, is not meant for the rating.
    options = ReadOptions(columns=(("value", "flow"), ("stage", "Latte")))
    assert list(map(list, read_config(tmp_path / "c.yaml", options).settings().rating)) == POINTS
