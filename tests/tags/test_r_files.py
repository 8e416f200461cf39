"""Files that R itself saved."""

import gzip
import shutil
import subprocess

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags, sources
from support.tag_files import programme_example, rounded

SCRIPT = """
x <- data.frame(L1 = c(30L, NA, 35L), L2 = c(34.5, 1, 38), sex = factor(c("F", NA, "male")),
                site = c("\\u00cele", NA, "b"), Date1 = as.Date(c("2020-01-01", NA, "2020-03-01")))
x$Date2 <- as.POSIXct(c("2020-01-11 00:30", NA, "2020-03-15 23:30"), tz = "Pacific/Auckland")
for (way in c("gzip", "bzip2", "xz")) saveRDS(x, paste0(way, ".rds"), compress = way)
saveRDS(x, "plain.rds", compress = FALSE, version = 2)
saveRDS(x, "ascii.rds", ascii = TRUE)
saveRDS(structure(x, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
saveRDS(list(about = "text", tags = x), "list.rds")
saveRDS(data.frame(x[1:4], dt = as.difftime(c(10, 1, 14) / 7, units = "weeks")), "difftime.rds")
z <- x; z$Date1 <- as.POSIXlt(x$Date1); saveRDS(z, "posixlt.rds")
other <- data.frame(a = 1); f <- function(x) x; model <- lm(L2 ~ L1, x)
save(other, x, f, file = "several.RData")
save(x, file = "one.rda")
y <- x; save(x, y, file = "two.rda")
saveRDS(cbind(L1 = c(30, 35), L2 = c(34.5, 38), days = c(10, 14)), "matrix.rds")
twice <- data.frame(L = c(30, 35), L = c(34.5, 38), days = c(10, 14), check.names = FALSE)
saveRDS(twice, "twice.rds")
with_days <- function(dt, file) { w <- x[1:4]; w$dt <- dt; saveRDS(w, file) }
with_days(structure(c(10, 1, 14) * 86400, class = "Duration"), "duration.rds")
days <- structure(list(numerator = "d", denominator = character()), class = "symbolic_units")
with_days(structure(c(10, 1, 14), units = days, class = "units"), "units.rds")
with_days(structure(c(10, 1, 14), class = "fortnights"), "unknown-class.rds")
w <- x; w$L1 <- structure(c(30, 998, 35), na_range = c(990, 999),
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
w$notes <- list(1, "a", as.raw(1:9)); w$both <- cbind(1:3, 4:6); saveRDS(w, "spss.rds")
picture <- structure(as.raw(1:200), name = "logo"); save(picture, x, f, model, file = "raw.rda")
saveRDS(1:3, "vector.rds")
"""
ANIMALS = [[30, 34.5, 10], [35, 38, 14]]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    subprocess.run(["Rscript", "-e", SCRIPT], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    "name",
    [
        "gzip.rds",
        "bzip2.rds",
        "xz.rds",
        "plain.rds",
        "ascii.rds",
        "tibble.rds",
        "list.rds",
        "difftime.rds",
        "several.RData",
        "one.rda",
        "posixlt.rds",
        "duration.rds",
        "units.rds",
        "spss.rds",
        "raw.rda",
    ],
)
def test_a_data_frame_keeps_its_dates_factors_and_gaps(saved, name):
    tags = read_tags(saved / name, time_unit="day")
    assert tags.table.iloc[:, :3].to_numpy().tolist() == ANIMALS
    assert tags.table[["sex", "site"]].to_numpy().tolist() == [["F", "Île"], ["M", "b"]]
    assert tags.set_aside == ((3, "L1 is missing"),)


@pytest.mark.parametrize("name", ["matrix.rds", "twice.rds"])
def test_a_matrix_or_repeated_names(saved, name):
    assert read_tags(saved / name).table.to_numpy().tolist() == ANIMALS


def test_what_is_not_one_table_is_refused(saved, read_text):
    with pytest.raises(InputError, match='sheet="x"'):
        read_tags(saved / "two.rda")
    assert len(read_tags(saved / "two.rda", sheet="y")) == 2
    with pytest.raises(InputError, match="class fortnights"):
        read_tags(saved / "unknown-class.rds")
    with pytest.raises(InputError, match="no data frame"):
        read_tags(saved / "vector.rds")
    for name in ("gzip.rds", "xz.rds", "bzip2.rds", "plain.rds"):
        with pytest.raises(InputError, match="damaged"):
            read_text((saved / name).read_bytes()[:90], ".rds")


def test_a_file_that_unpacks_past_the_limit_is_refused(read_text, monkeypatch):
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked file"):
        read_text(gzip.compress(b" " * 1001))


def test_what_r_calls_missing_and_its_periods():
    base = programme_example("base.rds", time_unit="day")
    assert rounded(programme_example("haven-spss-na.rds", time_unit="day")) == rounded(base)[2:]
    assert rounded(programme_example("lub-period.rds")) == rounded(base)
    assert programme_example("addNA.rds").table["sex"].tolist() == [
        "F",
        "M",
        "",
        *base.table["sex"][3:],
    ]
