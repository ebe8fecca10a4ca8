import shutil

import pytest

from scicase_app.bundled import resource


def built(lab, name):
    """With nothing of Scicase in reach but what lies beside the paper."""
    done = lab.call(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    return lab.shell(
        f"pdftotext {name}.pdf -; pdfinfo -url {name}.pdf; pdfimages -list {name}.pdf"
    ).decode()


@pytest.mark.needs("tex")
def test_the_example_paper_builds_with_its_figure_and_link(lab):
    lab.cli("example").check_returncode()
    shutil.copy(resource("latex", "paper.tex"), lab.work)
    shutil.copy(resource("latex", "scicase.sty"), lab.work)
    assert "is missing" in built(lab, "paper")
    figure, _ = lab.json("latex", str(lab.work / "paper.tex"))
    shutil.rmtree(lab.home)
    text = built(lab, "paper")
    assert ("is missing" in text, "predator-prey, run e1" in text) == (False, True)
    assert (figure["link"] in text, " image " in text) == (True, True)


@pytest.mark.needs("tex")
def test_odd_names_macros_and_contents_stay_text(lab):
    lab.audit(
        r"""printf '%s\n' 'a,[b' '\input{/etc/hostname},50% & 日本 é' > 'größe 1_%#.csv'; echo '$x_1^' > b"""
    )
    (lab.work / "part.tex").write_text(
        r"\sciunitfigure*{default}{\best}{b} % \sciunitfigure{no}{e1}{x}"
    )
    (lab.work / "p.tex").write_text(
        r"""\documentclass{article}\usepackage{scicase}\usepackage[colorlinks]{hyperref}\newcommand\best{e1}
        \begin{document}\sciunitfigure{default}{e1}{größe 1\_\%\#.csv} \input{part} \sciunitfigure{default}{e9}{b}\end{document}"""
    )
    first = lab.cli("latex", "p.tex")
    assert (first.returncode, b"Fetched 1 of 2" in first.stderr, b"no run e9" in first.stderr) == (
        1,
        True,
        True,
    )
    built(lab, "p")
    assert b"Fetched 2 of 3" in lab.cli("latex", "p.tex").stderr
    text = built(lab, "p")
    assert all(
        words in text for words in ("\\input{/etc/hostname}", "50% & ??", "$x_1^", "default/e9/b")
    )
    assert text.count("is missing") == 1
