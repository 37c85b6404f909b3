// passwd, shadow and group, beside glibc's reading of the same files.
#include "store/accounts.h"

#include <grp.h>
#include <pwd.h>
#include <shadow.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <random>

#include "change/shadow_edits.h"
#include "unit.h"

namespace crooked::test {
namespace {

using namespace std::string_view_literals;
using Choices = std::initializer_list<std::string_view>;

class ScratchTree {
  public:
    ScratchTree() {
        assert_non_null(mkdtemp(top_.data()));
        assert_int_equal(mkdir(path("").c_str(), 0700), 0);
    }
    ScratchTree(const ScratchTree&) = delete;
    ScratchTree& operator=(const ScratchTree&) = delete;
    ~ScratchTree() { std::filesystem::remove_all(top_); }

    [[nodiscard]] std::string path(std::string_view name) const { return concat(top_, "/etc/", name); }
    [[nodiscard]] Site site() const { return Site::system(top_); }
    void write(std::string_view name, std::string_view text) const {
        std::filesystem::remove(path(name));  // ext4 flushes a file that is written over
        std::ofstream(path(name)) << text;
    }

  private:
    std::string top_ = std::filesystem::temp_directory_path() / "crooked-XXXXXX";
};

// What `keep` makes of the first row for each name, with glibc reading the file from end to end.
template <typename Row, typename Keep>
auto rows_of(const std::string& path, int (*parse)(FILE*, Row*, char*, std::size_t, Row**), char* Row::*name,
             Keep keep) {
    std::map<std::string, std::invoke_result_t<Keep, Row>, std::less<>> rows;
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "re"), fclose);
    static std::vector<char> buffer(1U << 20U);
    Row row{};
    for (Row* result = nullptr; parse(file.get(), &row, buffer.data(), buffer.size(), &result) == 0;) {
        // A look-up by name never returns a rule of NIS.
        if (std::strchr("+-", *(row.*name)) == nullptr) rows.emplace(row.*name, keep(row));
    }
    return rows;
}

std::string describe(std::string_view field, const Ageing& days) {
    std::string text(field);
    for (const long day :
         {days.last_change, days.minimum, days.maximum, days.warning, days.inactivity, days.expiry}) {
        text += concat(":", std::to_string(day));
    }
    return text;
}

std::string describe(const Account* account) {
    if (account == nullptr) return "none";
    return concat(std::to_string(account->uid), ":",
                  describe(concat(account->field.lock, account->field.body), account->ageing()));
}

std::map<std::string, std::string, std::less<>> accounts_by_glibc(const ScratchTree& tree) {
    const auto shadow = rows_of(tree.path("shadow"), fgetspent_r, &spwd::sp_namp, [](const spwd& row) {
        return describe(row.sp_pwdp,
                        {row.sp_lstchg, row.sp_min, row.sp_max, row.sp_warn, row.sp_inact, row.sp_expire});
    });
    return rows_of(tree.path("passwd"), fgetpwent_r, &passwd::pw_name, [&](const passwd& row) {
        const bool shadowed = (row.pw_passwd == "x"sv || row.pw_passwd == concat("##", row.pw_name)) &&
                              shadow.contains(row.pw_name);
        return concat(std::to_string(row.pw_uid), ":",
                      shadowed ? shadow.at(row.pw_name) : describe(row.pw_passwd, {}));
    });
}

const Choices names{"ann", "bob", "an", "anna", "ann ", "x", "+ann", "-bob", "#ann", "", "a\0n"sv};

// Mostly well-formed, so that one oddity at a time decides a line.
class OddFiles {
  public:
    std::string next(Choices passwords, std::size_t numbers, std::string_view tail) {
        std::string text;
        for (auto lines = random_() % 7; lines > 0; --lines) text += line(passwords, numbers, tail) + "\n";
        if (!text.empty() && one_in(3)) text.pop_back();
        return text;
    }

  private:
    bool one_in(unsigned n) { return random_() % n == 0; }
    std::string_view pick(Choices choices) { return choices.begin()[random_() % choices.size()]; }

    std::string line(Choices passwords, std::size_t numbers, std::string_view tail) {
        std::string text(one_in(5) ? pick({" ", "\t", "\v\f\r ", "         ", "\xa0"}) : "");
        text += concat(one_in(3) ? pick(names) : pick({"ann", "bob"}), ":");
        text += pick(passwords);
        for (std::size_t i = 0; i < numbers; ++i) {
            text += concat(":", one_in(12) ? pick({"", " ", "+1000", "-1", "-0", "-7", " 5", "5 ", "010",
                                                   "0x10", "1e3", "++1", "2147483648", "4294967295",
                                                   "4294967296", "99999999999999999999"})
                                           : pick({"0", "7", "1000", "19000"}));
        }
        text += tail;
        if (one_in(8)) text.resize(random_() % text.size());
        if (one_in(8)) text.insert(random_() % (text.size() + 1), pick({"\0"sv, ":", "\r", " ", "#", "\n"}));
        if (one_in(12)) text += pick({":", "\r", " ", "7", "x"});
        return text;
    }

    std::mt19937 random_{10};
};

}  // namespace

TEST(odd_account_files_mean_what_they_mean_to_glibc) {
    const ScratchTree tree;
    OddFiles files;
    std::size_t shadowed = 0;
    for (int round = 0; round < 1500; ++round) {
        tree.write("passwd",
                   files.next({"x", "x", "x", "x", "", "!x", "##ann", "$1$own"}, 2, ":Ann:/:/bin/sh"));
        tree.write("shadow", files.next({"$6$a", "!$6$b", "", "*", "x"}, 6, ":"));
        const auto expected = accounts_by_glibc(tree);
        const Accounts whole(tree.site());
        assert_int_equal(whole.all().size(), expected.size());
        for (const auto& [name, meaning] : expected) {
            assert_text_equal(describe(whole.find(name)), meaning);
            shadowed += whole.find(name)->shadow.empty() ? 0U : 1U;
        }
        for (const std::string_view name : names) {
            assert_text_equal(describe(Accounts(tree.site(), name).find(name)), describe(whole.find(name)));
        }
    }
    assert_true(shadowed > 200);
}

TEST(glibc_finds_an_edit_in_odd_shadow_files_and_no_other_change) {
    const ScratchTree tree;
    tree.write("passwd", "ann:x:1:1\nbob:x:2:1\n");
    OddFiles files;
    std::size_t edits = 0;
    for (int round = 0; round < 1500; ++round) {
        const std::string shadow = files.next({"$6$a", "", "1"}, 6, ":");
        tree.write("shadow", shadow);
        auto expected = accounts_by_glibc(tree);
        const Accounts before(tree.site());
        const Account* ann = before.find("ann");
        if (!has_shadow_line(*ann)) continue;
        ++edits;
        Ageing days = ann->ageing();
        days.last_change = 20'000;
        expected["ann"] = "1:" + describe("*new*", days);
        tree.write("shadow", edited_shadow(shadow, {{ann, "*new*", 20'000}}).reveal());
        assert_true(accounts_by_glibc(tree) == expected);
    }
    assert_true(edits > 200);
}

TEST(odd_group_files_mean_what_they_mean_to_glibc) {
    const ScratchTree tree;
    OddFiles files;
    std::string members = ":a";
    while (members.size() < 600) members += ",a";
    for (int round = 0; round < 500; ++round) {
        tree.write("group", files.next({"x", ""}, 1, round % 2 == 0 ? ":" : members));
        const auto expected = rows_of(tree.path("group"), fgetgrent_r, &group::gr_name,
                                      [](const group& row) { return row.gr_gid; });
        for (const std::string_view name : names) {
            const auto row = expected.find(name);
            assert_true(find_group(tree.site(), name) ==
                        (row == expected.end() ? std::nullopt : std::optional(row->second)));
        }
    }
}

TEST(one_name_is_found_wherever_a_read_cuts_its_line) {
    const ScratchTree tree;
    tree.write("shadow", "");
    for (const std::size_t boundary : {16U << 10U, 32U << 10U, 128U << 10U}) {
        for (std::size_t before = boundary - 40; before < boundary + 8; ++before) {
            tree.write("passwd", concat("bob:x:1:1:", std::string(before, 'n'), "ann:*:2:2\nann:*:+1000:3:",
                                        std::string(before % 2 * boundary, 'g')));
            assert_text_equal(describe(Accounts(tree.site(), "ann").find("ann")), "1000:*:-1:-1:-1:-1:-1:-1");
        }
    }
}

TEST(a_note_in_the_password_field_is_no_hash) {
    for (const char* note : {"!unprovisioned", "Summer2024abd", "no password set", "NP", "x", "", "!!",
                             "*LK*LK*LK*LK*.", "_to-be-set-by-admin.", "unprovisioned-2024-01-0."}) {
        assert_false(Field(note).is_hash());
    }
}

TEST(whatever_crypt_makes_with_des_is_a_hash) {
    for (const char* setting : {"ab", "_J9..salt", "ab......................"}) {
        for (std::size_t length = 1; length < 60; ++length) {
            const Secret password(std::to_string(length) + std::string(length, 'p'));
            const std::string hash(sha512().crypt(password, setting).reveal());
            assert_true(Field(hash).is_hash() && Field("!" + hash).is_hash());
            assert_false(Field(hash + ".").is_hash());
        }
    }
    assert_true(Field("abJnggxhB/yWI,z/").is_hash());
}

}  // namespace crooked::test
