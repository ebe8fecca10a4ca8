"""AT_EMPTY_PATH with a name is a plain look-up."""

import pytest

SOURCE = r"""
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
int main(int argc, char **argv) {
    struct stat status;
    struct statx more;
    int folder = open("data", O_RDONLY | O_DIRECTORY);
    printf("%d", fstatat(folder, "a", &status, AT_EMPTY_PATH));
    printf("%d", statx(folder, "b", AT_EMPTY_PATH, STATX_SIZE, &more));
    printf("%d", fstatat(folder, argv[1], &status, AT_EMPTY_PATH));
    printf("%d", fstatat(folder, "", &status, AT_EMPTY_PATH));
}
"""


@pytest.mark.parametrize("flags", ["", pytest.param("-static", marks=pytest.mark.slow)])
def test_the_name_is_recorded_and_redirected(lab, flags):
    (lab.work / "look.c").write_text(SOURCE)
    lab.shell(f"gcc {flags} -o look look.c; mkdir data; touch data/a data/b c")
    run = lab.audit("./look $PWD/c")
    lab.empty()
    for backend in ("namespace", "redirect"):
        assert lab.unit.repeat(run, backend=backend).stdout == b"0000"
