"""The demo, in the terminal and on the real canvas."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from orangecontrib.chromatography.cli.main import main

TRUE_AREAS = [87.23, 54.74]

# Starts the demo as the command does, and prints what Peak Table holds once it has rows.
WATCHED_DEMO = """
import faulthandler, json, os, sys
from AnyQt.QtCore import QTimer
from Orange.canvas.mainwindow import MainWindow
from orangecontrib.chromatography.cli.main import main

def look(window):
    scheme = window.current_document().scheme()
    for message in (message for node in scheme.nodes for message in node.state_messages()):
        if message.contents and message.severity == message.Error:
            print(message.contents, file=sys.__stderr__, flush=True)
            os._exit(1)
    node = next(node for node in scheme.nodes if node.title == "Peak Table")
    (link,) = scheme.find_links(sink_node=node)
    for table in filter(None, scheme.signal_manager.link_contents(link).values()):
        state = {"areas": list(table.get_column("Area")), "path": window.current_document().path()}
        print(json.dumps(state), file=sys.__stdout__, flush=True)
        os._exit(0)

def opened(window, path, open_example=MainWindow.open_example_scheme):
    open_example(window, path)
    QTimer(window, interval=200, timeout=lambda: look(window)).start()

MainWindow.open_example_scheme = opened
faulthandler.dump_traceback_later(200, exit=True)
main(["demo"])
"""
NO_NETWORK = """[startup]
check-updates=false
[notifications]
check-notifications=false
[reporting]
send-statistics=false
"""


def test_without_a_display_it_prints_the_peaks(capsys):
    assert main(["demo"]) == 0
    printed = capsys.readouterr()
    assert "no display" in printed.err
    lines = printed.out.splitlines()[-4:]
    header, _units, *peaks = (re.split("  +", line.strip()) for line in lines)
    areas = [float(row[header.index("Area")]) for row in peaks]
    assert areas == pytest.approx(TRUE_AREAS, rel=0.02)


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Xvfb is not installed")
    with subprocess.Popen(["Xvfb", "-displayfd", "1"], stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_the_canvas_opens_on_the_computed_example(display, tmp_path):
    (tmp_path / "biolab.si").mkdir()
    (tmp_path / "biolab.si" / "Orange.ini").write_text(NO_NETWORK)
    changes = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "XDG_CONFIG_HOME": str(tmp_path)}
    (tmp_path / "watched.py").write_text(WATCHED_DEMO)
    command = [sys.executable, tmp_path / "watched.py"]
    demo = subprocess.run(command, env=os.environ | changes, capture_output=True, text=True)
    assert demo.returncode == 0, demo.stderr
    state = json.loads(demo.stdout.splitlines()[-1])
    assert state["areas"] == pytest.approx(TRUE_AREAS, rel=0.02)
    assert not state["path"], "Save would replace the installed example"
