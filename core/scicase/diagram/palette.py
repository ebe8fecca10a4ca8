"""The colours of the nodes, on paper and on a light desktop. Shapes tell the types apart too."""

from scicase.diagram.model import Hue

COLOURS: dict[Hue, tuple[str, str]] = {  # Fill and outline.
    "driver": ("#f1f5fa", "#7f9bbb"),
    "step": ("#d6e6f7", "#2f6aa8"),
    "code": ("#ece4f6", "#8162b0"),
    "input": ("#fdf0cf", "#b98a1a"),
    "intermediate": ("#f6f6f4", "#8b9096"),
    "result": ("#d9f0df", "#35864f"),
    "software": ("#f0f1f2", "#a9aeb4"),
    "same": ("#f4f5f6", "#9aa0a7"),
    "changed": ("#ffe6b3", "#b87400"),
    "only-a": ("#fbdcd9", "#c03a30"),
    "only-b": ("#d2f0dc", "#25894b"),
}
INK, FAINT_INK, LINK, FAINT_LINK = "#1c2430", "#5c6673", "#4d5866", "#a5afbb"
