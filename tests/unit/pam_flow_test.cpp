// What we conclude from a PAM stack.
#include "host/stack/pam_flow.h"

#include "unit.h"

namespace crooked::test {
namespace {

PamStack stack_of(std::string text, Release release = Release::before_1_6) {
    PamFiles files(Site::system(), {"", Lineage::debian, release, {}});
    files.suppose("/etc/pam.d/unit-test", std::move(text));
    return files.read("unit-test").rules[Group::auth];
}

PamStack debian_with(std::string_view line) {
    return stack_of(concat(line,
                           "\nauth [success=1 default=ignore] pam_unix.so nullok\n"
                           "auth requisite pam_deny.so\nauth required pam_permit.so\n"));
}

}  // namespace

TEST(a_rule_is_read_as_libpam_reads_it) {
    const PamStack stack = stack_of(
        "# auth required pam_crooked.so\n\n-AUTH\t[success = 2 \\\n  default=bad] /x/pam_crooked.so [a b] c "
        "# d\n");
    assert_int_equal(stack.size(), 1);
    assert_int_equal(stack[0].control.on(result::success), 2);
    assert_text_equal(module_name(stack[0]), "pam_crooked.so");
    assert_true(stack[0].arguments == (std::vector<std::string>{"a b", "c"}));
    assert_int_equal(stack[0].line.number, 3);
}

TEST(a_comment_ends_a_continued_line_only_in_later_releases) {
    const std::string text = "auth required \\\n# why\npam_unix.so\n";
    assert_true(is_unix_rule(stack_of(text).at(0)));
    assert_true(refuses_everyone(stack_of(text, Release::since_1_6)));
}

TEST(done_skips_the_rules_below_a_required_pam_unix) {
    const PamStack stack = stack_of(
        "auth [success=done user_unknown=ignore default=bad] pam_crooked.so\n"
        "auth required pam_unix.so\nauth required pam_oath.so\n");
    assert_true(compare_with_unix(stack).skipped == &stack[2]);
}

TEST(a_jump_over_a_required_pam_unix_needs_a_rule_that_counts) {
    const std::string lines =
        "auth [success=1 user_unknown=ignore default=bad] pam_crooked.so\nauth required pam_unix.so\n";
    assert_true(locks_out_enrolled(stack_of(lines + "auth required pam_env.so\n")));
    assert_false(locks_out_enrolled(stack_of(lines + "auth required pam_permit.so\n")));
}

TEST(the_documented_line_admits_and_does_not_fall_through) {
    const PamStack stack =
        debian_with("auth [success=2 user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so");
    assert_true(admits_enrolled(stack) && admits_others(stack));
    assert_false(falls_through_to_unix(stack) || runs_unix_after_success(stack));
}

TEST(a_jump_from_above_can_skip_our_line) {
    const PamStack stack = stack_of(
        "auth required pam_faillock.so preauth\nauth [default=1 ignore=ignore success=ok] pam_localuser.so\n"
        "auth [success=done user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so\n"
        "auth sufficient pam_unix.so\nauth sufficient pam_sss.so\nauth required pam_deny.so\n");
    assert_true(admits_enrolled(stack));
    // pam_localuser's jump was written to skip pam_unix, and now skips our line instead.
    assert_true(falls_through_to_unix(stack));
    assert_false(falls_through_to_unix(PamStack(stack.begin() + 2, stack.end())));
}

TEST(a_lenient_control_or_a_jump_falls_through) {
    for (const char* lines :
         {"", "auth sufficient pam_crooked.so", "auth optional pam_crooked.so",
          "auth [success=2 auth_err=bad default=ignore] pam_crooked.so",
          "auth [success=2 user_unknown=ignore default=bad] pam_crooked.so store=/srv/mail",
          "auth [success=1 default=ignore] pam_succeed_if.so uid > 9\nauth required pam_crooked.so"}) {
        assert_true(falls_through_to_unix(debian_with(lines)));
    }
}

TEST(a_wrong_jump_does_not_admit) {
    for (const char* action : {"1", "3", "4", "0", "ok", "sucess"}) {
        assert_false(
            admits_enrolled(debian_with(concat("auth [success=", action, " default=bad] pam_crooked.so"))));
    }
}

}  // namespace crooked::test
