// This file starts a cell for each hash library as a test, and reports cells that cannot start or that lack a
// user of their own.

#include "audit/cells.h"

#include <unistd.h>

#include <filesystem>

#include "base/error.h"
#include "cells/cell.h"
#include "process/installed.h"

namespace crooked::tool {

CellReport audit_cells(const Site& site, Findings& findings) {
    const bool is_this_host = site.is_system() && site.root().empty();
    std::error_code ignored;
    const std::string program = std::filesystem::weakly_canonical(libexec_program("crooked-cell"), ignored);
    struct stat status {};
    const bool closed =
        is_this_host && stat(program.c_str(), &status) == 0 && (status.st_mode & S_IXOTH) == 0;
    std::string problem = closed ? "not everyone may run crooked-cell" : "";

    CellReport report;
    const Cells cells(Isolation::required);
    try {
        for (const cell::Name name : {cell::Name::openssl, cell::Name::nettle, cell::Name::crypt}) {
            static_cast<void>(cells.path_of(name));
        }
        const cell::Greeting sandbox = cells.sandbox().value();
        const char* user = cell::own_user().uid != cell::User{}.uid ? "_crooked" : "nobody";
        report = {true, sandbox.has_landlock, sandbox.has_own_user ? user : ""};
    } catch (const Error& error) {
        problem = error.what();
    }

    if (!problem.empty()) {
        findings.push_back({"cells-unavailable", program,
                            concat(problem,
                                   "; su, sudo and screen lockers refuse enrolled accounts, and other "
                                   "programs may hash without isolation"),
                            closed ? "chmod 755 " + shell_word(program) : "",
                            is_this_host ? Severity::error : Severity::warning,
                            closed ? ""
                                   : "reinstall crooked and the three hash libraries, or allow cells in the "
                                     "policy; see crooked-cell(8)"});
    } else if (is_this_host && report.user == "nobody") {
        findings.push_back(
            {"cell-user-missing", "_crooked",
             "there is no such user, so cells run as nobody, whose other processes can stop them",
             "useradd --system --user-group --home-dir /nonexistent --shell /usr/sbin/nologin _crooked",
             Severity::warning});
    }
    return report;
}

std::string describe(const CellReport& report) {
    if (!report.start) return "Cells do not start.";
    return concat("Cells are locked with seccomp", report.landlock ? " and Landlock" : " alone",
                  ", and run as ", report.user.empty() ? "their caller" : report.user, ".");
}

}  // namespace crooked::tool
