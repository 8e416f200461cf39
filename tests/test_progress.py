"""Telling a waiting user what is going on."""

from bayesgrowth import progress
from bayesgrowth.threads import in_threads
from support.processes import python


def test_long_work_says_how_far_it_has_got_only_if_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    in_threads(abs, range(4))
    assert not capsys.readouterr().err
    with progress.shown(), progress.named("D"):
        in_threads(abs, range(4))
    assert [x[:8] for x in capsys.readouterr().err.splitlines()] == [
        f"D:   {share}%" for share in (25, 50, 75)
    ]


def test_progress_from_python_spells_what_its_stream_lacks():
    script = "from bayesgrowth.progress import say, shown\nwith shown(): say('L\\u221e 52')"
    assert python(script, PYTHONIOENCODING="cp1252").stderr == "Linf 52\n"
