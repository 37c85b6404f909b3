// --package answers the questions of the packages' own scripts, so that they need no copy of the tool's
// rules.
#include "cli/output.h"
#include "commands/actions.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {

Exit answer_package(std::string_view question) {
    if (question != "pam-files") throw UsageError("--package is only for the packages' own scripts");
    const Site site = Site::system();
    PamFiles files(site, find_libpam(site));
    for (const std::string& file : files_in_use(files)) print(file);
    return Exit::done;
}

}  // namespace crooked::tool
