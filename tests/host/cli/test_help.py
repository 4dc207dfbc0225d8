import re

from rocopa.cli import COMMANDS, GROUPS


def test_help_lists_each_command_once_under_its_job(cli):
    status, out, _ = cli("--help")
    sections = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", out, re.M))
    listed = {title: re.findall(r"^  (\S+)", sections[title], re.M) for title in GROUPS}
    assert (status, listed) == (0, {title: list(group) for title, group in GROUPS.items()})
    assert sum(map(len, listed.values())) == len(COMMANDS)
    assert max(map(len, out.splitlines())) <= 80


def test_an_unknown_command_is_refused_with_the_choices(cli):
    status, _, err = cli("repaly")
    assert (status, "invalid choice" in err, "replay" in err) == (2, True, True)
