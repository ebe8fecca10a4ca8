"""Each action of the menus and the toolbar, declared once."""

from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow

from scicase_app.window.appearance import SCHEMES, icon


class _Spec(NamedTuple):
    name: str
    text: str
    keys: str
    tip: str
    icon: str = ""  # With one, it is on the toolbar too.


TABS = ("Graph", "Results", "Container", "Processes", "Output", "Notes", "Software")
_MENUS: dict[str, tuple[_Spec | None, ...]] = {
    "&File": (
        _Spec("home", "&Home", "Alt+Home", "The welcome page", "home"),
        _Spec("new", "&New experiment", "Ctrl+N", "Run an experiment and record it", "new"),
        _Spec("open", "&Open sciunit…", "Ctrl+O", "Open another set of runs"),
        _Spec("create", "New &sciunit…", "Ctrl+Shift+N", "Make an empty set of runs"),
        _Spec(
            "describe",
            "&Describe sciunit…",
            "Ctrl+I",
            "Title, authors, licence and documents",
            "about",
        ),
        _Spec("remove_unit", "&Remove sciunit…", "", "With all its runs"),
        None,
        _Spec("storage", "S&torage", "", "See the store's size, free space, and check it"),
        _Spec("quit", "&Quit", "Ctrl+Q", "Close Scicase"),
    ),
    "R&un": (
        _Spec(
            "repeat",
            "&Repeat",
            "Ctrl+R",
            "Run it again from its container alone, and compare",
            "repeat",
        ),
        _Spec(
            "fast",
            "Repeat &fast",
            "Ctrl+Shift+R",
            "Without tracing: compare the results, but draw no graph",
        ),
        _Spec(
            "network",
            "Repeat with the &network",
            "",
            "Let the experiment use this machine's network",
        ),
        _Spec(
            "change", "&Arguments and variables…", "Ctrl+M", "Change them for a repeat", "change"
        ),
        None,
        _Spec("save", "&Save results…", "Ctrl+S", "Write the run's outputs to a folder", "save"),
        _Spec("remove", "Re&move run…", "Ctrl+Del", "Runs that came from it stay whole"),
        _Spec("stop", "S&top", "Ctrl+.", "Interrupt the job that is going on"),
    ),
    "E&xplore": (
        _Spec("find_runs", "Search the &runs", "Ctrl+Shift+F", "By words, tags, files or programs"),
        _Spec("fold", "&Fold the tree", "", "Exact repeats, sweeps and dull stretches"),
        None,
        _Spec(
            "compare",
            "&Compare",
            "Ctrl+D",
            "The two selected runs, or this one and its parent",
            "compare",
        ),
        _Spec(
            "analogy",
            "&Apply a change to another run…",
            "",
            "As one run became another, so a third",
        ),
        _Spec(
            "sweep",
            "S&weep…",
            "Ctrl+Shift+W",
            "Repeat for many arguments, variables or files",
            "sweep",
        ),
        _Spec(
            "sheet",
            "&Spreadsheet",
            "Ctrl+G",
            "The results of the selected runs, or of a sweep",
            "sheet",
        ),
        None,
        _Spec(
            "compose",
            "Compose a &pipeline",
            "Ctrl+Shift+P",
            "From the steps of any runs, in any sciunits",
        ),
        _Spec("latex", "Fill a &LaTeX paper…", "", "Fetch the outputs that it cites"),
    ),
    "&Share": (
        _Spec(
            "open_file",
            "&Open a file…",
            "Ctrl+Shift+O",
            "A .sciunit file, or what ReproZip or Sciunit has packed",
        ),
        _Spec("open_link", "Open a &link, DOI or token…", "Ctrl+L", "Download a sciunit"),
        None,
        _Spec(
            "export",
            "&Export…",
            "Ctrl+Shift+E",
            "One file for a colleague, an image, or an RO-Crate",
            "share",
        ),
        _Spec("push", "&Upload…", "", "To your hub, Zenodo, Figshare or HydroShare, in private"),
        _Spec("publish", "&Publish…", "", "Make what was uploaded public"),
        _Spec("copy", "Hand over by a &token…", "", "A short-lived copy on your hub"),
        _Spec("requests", "Re&quests on the hub…", "", "Agree on whether runs repeat each other"),
        None,
        _Spec(
            "elsewhere",
            "&Repeat on another machine…",
            "",
            "Over ssh, or on a hub. The new run comes back",
        ),
    ),
    "&View": (
        *(
            _Spec(f"tab{n}", f"&{name}", f"Ctrl+{n + 1}", f"Show the run's {name.lower()}")
            for n, name in enumerate(TABS)
        ),
        None,
        _Spec("system", "Follow the &desktop", "", "Light or dark, as the desktop is"),
        _Spec("light", "&Light", "", "Dark on light"),
        _Spec("dark", "Dar&k", "", "Light on dark"),
    ),
    "&Help": (
        _Spec("doctor", "&Check this machine", "", "Try whether it can audit and repeat"),
        _Spec(
            "install",
            "Add to the &applications menu",
            "",
            "Install Scicase's desktop entry for you",
        ),
        _Spec("log", "Show the &log", "", "The record of unexpected errors"),
        _Spec("about", "A&bout Scicase", "F1", "Its version, and the keys for the graph"),
    ),
}
_TOOLBAR = (
    "home",
    "new",
    None,
    "repeat",
    "change",
    "save",
    None,
    "compare",
    "sweep",
    "sheet",
    None,
    "describe",
    "export",
)


class Actions:
    def __init__(self, window: QMainWindow) -> None:
        self._actions: dict[str, QAction] = {}
        self._icons: dict[str, str] = {}
        for title, specs in _MENUS.items():
            menu = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for spec in specs:
                if spec is None:
                    menu.addSeparator()
                    continue
                action = self._actions[spec.name] = menu.addAction(spec.text)
                action.setShortcut(QKeySequence(spec.keys))
                action.setToolTip(f"{spec.tip} ({spec.keys})" if spec.keys else spec.tip)
                if spec.icon:
                    self._icons[spec.name] = spec.icon
        schemes = QActionGroup(window)
        for scheme in SCHEMES:
            schemes.addAction(self[scheme]).setCheckable(True)
        self.toolbar = window.addToolBar("Toolbar")
        self.toolbar.setObjectName("toolbar")
        self.toolbar.setMovable(False)
        self.toolbar.toggleViewAction().setVisible(False)
        self.toolbar.setIconSize(QSize(18, 18))
        self.toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for name in _TOOLBAR:
            if name:
                self.toolbar.addAction(self[name])
            else:
                self.toolbar.addSeparator()
        self.tint_icons()

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def tint_icons(self) -> None:
        for name, file in self._icons.items():
            self[name].setIcon(icon(file))
