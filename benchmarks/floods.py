"""How far the flood frequency methods can be trusted, and what the regional analysis costs.

    python benchmarks/floods.py [intervals] [hurst] [seasonal] [split] [speed] [--jobs N]

intervals  how often the 95 % interval of the 100-year flood misses, on synthetic records
hurst      the three estimators on synthetic fractional Gaussian noise
seasonal   the seasonal update against climatology, leaving one year out, on ../shared/data/long_upper_danube
split      the regional curves of ../shared/data/regional_feh1000, fitted to odd years and judged on even ones
speed      time and memory of `floods regional` on those 1,000 stations (Linux only)
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

from riverband.floods.maxima import read_gauges
from riverband.floods.maxima_table import read_maxima
from riverband.floods.months import season_name
from riverband.floods.regional import Merging, RegionalSettings, regional, serve
from riverband.floods.results import Levels
from riverband.floods.seasonal import SeasonalSettings, seasonal
from riverband.floods.sites import read_sites
from riverband.formats import ReadOptions, read_series
from riverband.parallel import Workers
from riverband_models.frequency import fit_gev, hurst, return_levels
from riverband_models.frequency.distributions import gev_level, gev_parameters, gumbel_variate, l_moments
from riverband_models.frequency.season import Season

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
UK = DATA / "regional_feh1000"


def intervals(_):
    print("years  shape | too low, too high: ours | resampled years | refitted GEV samples | upper limit / estimate")
    random = np.random.default_rng(0)
    for years, shape in ((15, -0.1), (30, -0.2), (30, 0.1), (100, -0.1)):
        truth, limits, reach = stats.genextreme(shape, 100, 30), [], []
        for sample in truth.rvs((1000, years), random_state=random):
            ours, fit = return_levels(sample, 100, samples=400, seed=len(limits)), fit_gev(sample)
            drawn = gev_level(fit.location, fit.scale, fit.shape, random.gumbel(size=(400, years)))
            refits = [
                gev_level(*gev_parameters(l_moments(one)), gumbel_variate(100))
                for one in (random.choice(sample, (400, years)), drawn)
            ]
            limits.append([(ours.lower, ours.upper), *np.quantile(refits, [0.025, 0.975], axis=1).T])
            reach.append(ours.upper / ours.value)
        lower, upper = np.array(limits).T
        misses = zip((upper < truth.isf(0.01)).mean(axis=1), (lower > truth.isf(0.01)).mean(axis=1), strict=True)
        print(
            f"{years:5} {shape:6} |",
            " | ".join(f"{low:6.1%} {high:6.1%}" for low, high in misses),
            f"| {np.median(reach):.1f}",
        )


def hurst_bias(_):
    sys.path.insert(0, str(ROOT / "tests"))
    from flood_support import fractional_noise

    print("H    R/S          aggregated   differenced  (mean ± deviation of 200 series of 32,768 steps)")
    for h in (0.5, 0.8):
        found = np.array([hurst(fractional_noise(h, 2**15, seed))[:3] for seed in range(200)])
        print(h, *(f" {column.mean():.2f} ± {column.std():.2f}" for column in found.T))


def seasonal_skill(_):
    gauges = list(read_gauges(read_series(DATA / "long_upper_danube" / "observed.csv.gz"), None, (), print))
    for season in (None, Season(5, 3)):
        print("gauge       season              peak: ρ, skill % (95 % interval), coverage | the same for mean flow | H")
        for site in seasonal(gauges, SeasonalSettings(season), Levels(), {}).sites:
            cells = [
                f"{side.by_lag[1].correlation.value:5.2f}{'*' if side.by_lag[1].correlation.significant else ' '}"
                f"{100 * found.skill:5.1f} ({100 * found.skill_lower:4.1f} to {100 * found.skill_upper:4.1f})"
                f" {found.coverage:.0%}"
                for side in (site.peak, site.mean)
                if (found := side.validation)
            ]
            memory = " ".join(
                f"{value:.2f}" for name in ("daily", "daily, detrended") for value in site.persistence[name][:3]
            )
            print(f"{site.location:11} {season_name(site.history.season):19}", " | ".join(cells), "|", memory)


def split(jobs):
    records = read_maxima(UK / "amax.csv", ReadOptions(), {})
    odd = [
        one._replace(years=one.years[keep], values=one.values[keep])
        for one in records
        if (keep := one.years % 2 == 1).any()
    ]
    even = {one.location: one.values[one.years % 2 == 0] for one in records}
    sites, levels = read_sites(UK / "sites.csv", ReadOptions(), coordinates=None, fill=()), Levels(samples=100)
    result = regional(odd, sites, RegionalSettings(), levels, {}, workers=Workers(jobs), progress=lambda _: None)
    found = {"at-site": [], "PREC-informed": [], "PREC-informed, 150 to 1,500": []}
    for site in (site for site in result.sites if site.informed):
        saxon = serve((site.at_site.maxima, site.evidence), merging=Merging((150, 1500)), levels=levels)
        for rows, curve in zip(
            found.values(), (site.curves["gev"], site.curves["gev-prec"], saxon.curves.get("gev-prec")), strict=True
        ):
            if saxon.informed:
                rows += list((even[site.location][:, None] - curve.value) / site.at_site.maxima.values.mean())
    print(
        f"{len(found['at-site']):,} floods; the share above each level, and its quantile loss over the at-site curve's"
    )
    for name, misses in found.items():
        cells = []
        for period in (10, 100, 1000):
            own, base = (np.array(one)[:, levels.place(period)] for one in (misses, found["at-site"]))
            loss, base_loss = ((miss * (1 - 1 / period - (miss < 0))).mean() for miss in (own, base))
            cells.append(f"T{period}: {(own > 0).mean():5.1%} {loss / base_loss:.2f}")
        print(f"{name:28}", "   ".join(cells))


def speed(jobs):
    import resource

    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        files = ["--maxima", UK / "amax.csv", "--sites", UK / "sites.csv", "--out", out, "--jobs", str(jobs)]
        subprocess.run(
            [sys.executable, "-m", "riverband", "floods", "regional", *files], check=True, capture_output=True
        )
        wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        size = (Path(out) / "report.html").stat().st_size / 1e6
    memory = used.ru_maxrss / 1024 * (1 if jobs == 1 else jobs + 1)
    print(f"{jobs} jobs: {wall:.0f} s ({wall / 600:.2f} of ten minutes), {used.ru_utime + used.ru_stime:.0f} s of CPU")
    print(f"at most {memory:.0f} MB in all processes ({memory / 2048:.2f} of 2 GB); the report has {size:.1f} MB")


if __name__ == "__main__":
    parts = {"intervals": intervals, "hurst": hurst_bias, "seasonal": seasonal_skill, "split": split, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        print(f"\n== {name}")
        parts[name](arguments.jobs)
