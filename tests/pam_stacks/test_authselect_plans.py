"""What --enable plans for an image that authselect manages. tests/sid runs the plans with the real program."""

import itertools
import json
import shutil

import pytest
from harness.stacks import findings, ours

TEMPLATE = """\
{imply "with-card" if "with-card-only"}
auth required pam_env.so
auth required pam_faillock.so preauth {include if "with-tally"}
auth [default=2 success=ok] pam_localuser.so
auth sufficient pam_card.so {include if "with-card" or ("with-token" and not "with-tally")}
auth required pam_shells.so {include if "with-shells"}
auth sufficient pam_unix.so {if not "without-nullok":nullok|quiet}
auth sufficient pam_sss.so
auth required pam_deny.so # the end {exclude if "never"}
password requisite pam_pwquality.so
password requisite pam_pwhistory.so remember=7 {include if "with-history"}
password sufficient pam_unix.so use_authtok
password required pam_deny.so
"""


@pytest.fixture
def image(tree):
    """A tree in which the profile "site" is selected, and has not been applied yet."""
    shutil.rmtree(tree.etc / "pam.d")
    tree.profile = tree.top / "usr/share/authselect/default/site"
    for folder in (tree.etc / "pam.d", tree.etc / "authselect", tree.profile):
        folder.mkdir(parents=True)
    for name in ("system-auth", "password-auth", "switchable-auth"):
        (tree.profile / name).write_text(TEMPLATE)
        (tree.etc / "authselect" / name).write_text("auth sufficient pam_unix.so\n")
        (tree.etc / "pam.d" / name).symlink_to(f"/etc/authselect/{name}")
    (tree.profile / "switchable-auth").write_text(
        'auth required pam_debug.so {exclude if "with-switch"}\n{continue if "with-switch"}\n' + TEMPLATE
    )
    select(tree)
    return tree


def select(tree, *features, profile="site"):
    (tree.etc / "authselect/authselect.conf").write_text("\n".join([profile, *features]) + "\n")


def planned(tree, *features):
    select(tree, *features)
    plan = json.loads(tree.tool("--enable", "--dry-run", "--json").ok())
    return {stack["path"].rpartition("/")[2]: stack["text"].splitlines() for stack in plan["stacks"]}


def test_a_jump_grows_only_with_the_features_that_make_it_pass_pam_unix(image):
    for card, shells in itertools.product([[], ["with-card-only"], ["with-token"]], [[], ["with-shells"]]):
        rules = planned(image, *card, *shells)["system-auth"]
        assert rules[1] == f"auth [default={2 if card and shells else 3} success=ok] pam_localuser.so", (card, shells)
        at = rules.index(ours("auth", "done", "stock_codes"))
        assert rules[at + 1] == "auth sufficient pam_unix.so nullok"
        assert at == 2 + len(card) + len(shells)


def test_our_password_line_follows_the_feature_that_keeps_a_history(image):
    assert ours("password", "done", "stock_codes use_authtok") in planned(image)["password-auth"]
    rules = planned(image, "with-history")["password-auth"]
    assert [rule for rule in rules if rule.startswith("password") and "crooked" in rule] == [
        ours("password", "done", "stock_codes use_authtok remember=7")
    ]


def test_every_stack_that_has_pam_unix_gets_our_lines(image):
    assert planned(image)["switchable-auth"] == ["auth required pam_debug.so"]
    stacks = planned(image, "with-switch", "without-nullok")
    assert stacks["switchable-auth"] == stacks["system-auth"] == stacks["password-auth"]
    assert "auth sufficient pam_unix.so quiet" in stacks["switchable-auth"]


def test_a_dry_run_writes_nothing_and_spares_a_profile_that_was_made_by_hand(image):
    (image.etc / "authselect/custom/crooked").mkdir(parents=True)
    before = sorted(image.top.rglob("*"))
    assert image.json("--enable", "--dry-run")["profile"] == "custom/crooked-2"
    assert sorted(image.top.rglob("*")) == before


UNUSABLE = {
    "cannot read the condition": 'auth required pam_env.so {include if "a" and}\n',
    "an operator in its control": 'auth [default={if "a":1|2}] pam_localuser.so\n',
    "too many to try": "".join(f'auth optional pam_echo.so {{include if "f{number}"}}\n' for number in range(15)),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_a_template_that_cannot_be_followed_is_refused_by_name(image, cause):
    (image.profile / "password-auth").write_text(UNUSABLE[cause] + TEMPLATE)
    result = image.tool("--enable", "--dry-run")
    assert result.status == 1
    assert cause in result.err
    assert "site/password-auth" in result.err


def test_a_missing_profile_and_a_real_run_on_an_image_are_refused(image):
    assert image.tool("--enable").status == 2
    select(image, profile="gone")
    result = image.tool("--enable", "--dry-run")
    assert result.status == 1
    assert "profile gone is missing" in result.err


@pytest.mark.parametrize(
    "stock, has_sssd, advised", [("minimal", False, "minimal"), ("local", False, "local"), ("minimal", True, "sssd")]
)
def test_with_no_profile_selected_the_refusal_names_one(image, stock, has_sssd, advised):
    (image.etc / "authselect/authselect.conf").unlink()
    for name in (stock, "sssd"):
        shutil.copytree(image.profile, image.profile.with_name(name))
    if has_sssd:
        (image.etc / "sssd").mkdir()
        (image.etc / "sssd/sssd.conf").touch()
    result = image.tool("--enable", "--dry-run")
    assert result.status == 1
    assert f"'authselect select {advised} --force'" in result.err
    assert "by hand" not in result.err


def test_a_jump_over_the_included_pam_unix_is_lengthened(image):
    """With our line above pam_unix, the jump would land on pam_unix."""
    (image.profile / "system-auth").write_text("auth sufficient pam_unix.so\n")
    image.service(
        "sshd", "auth [success=1 default=ignore] pam_succeed_if.so", "auth include system-auth", "auth required pam_deny.so"
    )
    stacks = json.loads(image.tool("--enable", "--dry-run", "--json").ok())["stacks"]
    assert ["[success=2 default=ignore]" in stack["text"] for stack in stacks if stack["path"].endswith("sshd")] == [True]


def test_a_plan_that_would_not_be_sound_is_refused(image):
    """The profile first runs a pam_unix in a file that is not part of it, and that one refuses an enrolled account."""
    (image.profile / "system-auth").write_text("auth substack local\n" + TEMPLATE)
    image.service("local", "auth requisite pam_unix.so")
    result = image.tool("--enable", "--dry-run", "--json")
    plan = json.loads(result.out)
    assert (result.status, plan["ok"], plan["changed"]) == (1, False, False)
    assert "system-auth" in plan["findings"][0]["problem"]


def test_a_password_auth_that_a_feature_closes_is_no_obstacle(image):
    (image.profile / "password-auth").write_text('auth required pam_deny.so {include if "with-card-only"}\n' + TEMPLATE)
    assert planned(image, "with-card-only")["password-auth"][0] == "auth required pam_deny.so"


def test_a_profile_whose_base_has_changed_is_a_warning_and_is_derived_again(image):
    """The record of the profile's origin has checksums that match neither the base nor the profile."""
    derived = image.etc / "authselect/custom/crooked"
    shutil.copytree(image.profile, derived)
    (derived / "crooked-origin").write_text("site\n1\n2\n")
    select(image, profile="custom/crooked")
    assert [finding["severity"] for finding in findings(image) if finding["kind"] == "service-profile-outdated"] == ["warning"]
    refusal = image.tool("--enable", "--dry-run")
    assert refusal.status == 1
    assert "--enable --discard-edits" in refusal.err
    result = image.tool("--enable", "--discard-edits", "--dry-run")
    assert "profile custom/crooked-2." in result.ok()
    assert "edited by hand" in result.err
    assert image.json("--disable", "--dry-run")["profile"] == "site"


def test_the_abbreviations_that_the_new_actions_would_have_made_ambiguous_still_work(tree):
    tree.tool("--batch", "--d", "--en", "bytes", "--e", "bytes", stdin="alice:right horse\n").ok()
