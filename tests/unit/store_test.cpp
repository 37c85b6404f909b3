// Records, user names and the account files.
#include "store/store.h"

#include <random>
#include <set>

#include "change/ageing.h"
#include "change/shadow_edits.h"
#include "unit.h"

namespace crooked::test {
namespace {

std::string record_text() {
    return concat("version=1\nrandomness=0123456789abcdef\nsalt=", std::string(64, 'a'),
                  "\nsetting=$y$j9T$abc\ndigest=", std::string(64, 'b'), "\n");
}

std::string refusal(Fault fault, const std::string& text) {
    return failure_of(fault, [&] { parse_record(text, "the file"); });
}

}  // namespace

TEST(a_record_reads_back_as_it_was_written) {
    for (const std::string& more :
         {std::string(), std::string("imported=yes\nlocked=yes\n"), std::string("account=0123456789abcdef\n"),
          "account=0123456789abcdef:4294967294:" + std::string(64, 'c') + "\n"}) {
        assert_text_equal(format_record(parse_record(record_text() + more, "")), record_text() + more);
    }
}

TEST(a_record_cut_at_any_length_is_damaged) {
    const std::string text = record_text();
    for (std::size_t size = 0; size < text.size(); ++size) refusal(Fault::damaged, text.substr(0, size));
    for (std::size_t digits = 0; digits < 64; ++digits) {
        assert_true(
            contains(refusal(Fault::damaged, text.substr(0, text.size() - 65 + digits) + "\n"), "digest"));
    }
}

TEST(a_malformed_line_damages_a_record) {
    for (const char* line :
         {"\n", "locked\n", "locked=no\n", "locked=\n", "imported=YES\n", "account=\n",
          "account=0123456789abcdef:\n", "account=0123456789abcdef:5:ab\n", "version=1\n"}) {
        assert_true(contains(refusal(Fault::damaged, record_text() + line), "the file is damaged"));
    }
}

TEST(an_unknown_version_or_key_is_refused_by_name) {
    assert_true(contains(refusal(Fault::unsupported, "shape=new\nversion=3\n"), "version 3"));
    assert_true(contains(refusal(Fault::unsupported, record_text() + "expires=never\n"), "'expires'"));
}

TEST(names_are_encoded_as_the_format_says) {
    assert_text_equal(file_name("A-z_0.9@x$"), "A-z_0.9@x$");
    assert_text_equal(file_name("../x"), "%2E.%2Fx");
    assert_text_equal(file_name("%2E \xc3\xa4"), "%252E%20%C3%A4");
    assert_true(name_problem(std::string(255, 'x')).empty());
    for (const std::string& name :
         {std::string(), std::string(256, 'x'), std::string(86, '/'), std::string("a\nb")}) {
        assert_false(name_problem(name).empty());
    }
}

TEST(different_names_get_different_files_inside_the_store) {
    constexpr std::string_view tricky = "./%2EeFf5 ";
    std::mt19937 random(2);
    std::set<std::string> names;
    std::set<std::string> files;
    for (int i = 0; i < 20'000; ++i) {
        std::string name(1 + random() % 5, 'x');
        for (char& c : name) c = tricky[random() % tricky.size()];
        const std::string file = file_name(name);
        assert_false(file.starts_with('.') || contains(file, "/"));
        names.insert(name);
        files.insert(file);
    }
    assert_int_equal(files.size(), names.size());
}

TEST(the_first_line_for_a_name_counts_and_shadow_only_behind_an_x) {
    const Accounts accounts(Secret("#c:x:1:1\n+nis:x:2:1\n ann:x:3:1\nann:x:4:1\nbob:*:5:1\nbad:x:uid:1\n"),
                            Secret("ann:!$6$first:1::::::\nann:$6$second:1::::::\nbob:$6$unused:1::::::\n"));
    assert_int_equal(accounts.all().size(), 2);
    assert_int_equal(accounts.find("ann")->uid, 3);
    assert_text_equal(accounts.find("ann")->field.lock, "!");
    assert_text_equal(accounts.find("ann")->field.body, "$6$first");
    assert_text_equal(accounts.find("bob")->field.body, "*");
    assert_false(has_shadow_line(*accounts.find("bob")));
}

TEST(an_edit_keeps_every_other_byte_of_shadow) {
    const std::string_view shadow = "# \xff\r\n\nanna:$1$a:5::::::\nbob::::9:::: 1\nann:$1$b:7:0:99999:7:::";
    const Accounts accounts(Secret("ann:x:1:1\nanna:x:2:1\nbob:x:3:1\n"), Secret{shadow});
    const Secret text =
        edited_shadow(shadow, {{accounts.find("ann"), "A", {}}, {accounts.find("bob"), "B", 20}});
    assert_text_equal(text.reveal(),
                      "# \xff\r\n\nanna:$1$a:5::::::\nbob:B:20::9:::: 1\nann:A:7:0:99999:7:::");
}

TEST(ageing_follows_shadow_to_the_day) {
    const std::vector<std::pair<const char*, Age>> on_day_100{
        {"100:::::", Age::changeable},     {"0:::::", Age::must_change},
        {"96:5::::", Age::too_recent},     {"95:5::::", Age::changeable},
        {"200:5::::", Age::changeable},    {"91::10:::", Age::changeable},
        {"90::10:::", Age::must_change},   {"::10::5:", Age::changeable},
        {"90:20:10:::", Age::must_change}, {"89::10:::", Age::must_change},
        {"85::10::5:", Age::must_change},  {"84::10::5:", Age::inactive},
        {"99:::::101", Age::changeable},   {"99:::::100", Age::account_expired}};
    for (const auto& [fields, age] : on_day_100) {
        const Accounts accounts(Secret("ann:x:1:1"), Secret(concat("ann:*:", fields, ":")));
        assert_int_equal(static_cast<int>(age_of(*accounts.find("ann"), 100)), static_cast<int>(age));
    }
}

}  // namespace crooked::test
