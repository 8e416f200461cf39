"""The report: one self-contained HTML file."""

from bayesgrowth.report.fit_report import verdict, write_report

__all__ = ["verdict", "write_report"]
