"""Ends a test run with what was skipped, and the command that would enable it."""

from collections import Counter

BROWSER = "in a browser: sudo apt-get install chromium"
PROMETHEUS = "against Prometheus: sudo apt-get install prometheus"
PUBLIC_DATA = (
    "on public data: NUCLEID_TEST_DATA=FOLDER make test test-long (see docs/architecture.md)"
)

# A phrase in the reason for a skip, and the line that stands for all skips with it.
CURES = {"no browser": BROWSER, "prom": PROMETHEUS, "NUCLEID_TEST_DATA": PUBLIC_DATA}


def summary(reasons):
    def cure(reason):
        known = (line for phrase, line in CURES.items() if phrase in reason)
        return next(known, f"for another reason: {reason}")

    return [f"{count:>4} {line}" for line, count in Counter(map(cure, reasons)).most_common()]


def pytest_terminal_summary(terminalreporter):
    skips = terminalreporter.stats.get("skipped", ())
    if lines := summary(report.longrepr[2].removeprefix("Skipped: ") for report in skips):
        terminalreporter.section("skipped tests, and how to run them")
        for line in lines:
            terminalreporter.line(line)
