"""Telling a waiting user what is going on."""

from bayesgrowth import progress
from bayesgrowth.threads import in_threads


def test_long_work_says_how_far_it_has_got_only_if_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    in_threads(abs, range(4))
    assert not capsys.readouterr().err
    with progress.shown(name="D"):
        in_threads(abs, range(4))
    assert [x[:8] for x in capsys.readouterr().err.splitlines()] == [
        f"D:   {share}%" for share in (25, 50, 75)
    ]
