// This file turns dracut's settings and the contents of each initramfs into findings, with the commands that
// rebuild the images.

#include "host/console/initramfs.h"

#include "audit/parts.h"
#include "host/console/dracut.h"

namespace crooked::tool {
namespace {

using Prompt = Initramfs::Prompt;

// `root` is root's password field on the host. An image that holds a marker is reported even if the host's
// field no longer does, since leaving crooked does not change the images.
std::optional<Finding> finding_about(const Initramfs& image, const Field& root) {
    if (image.prompt == Prompt::no_prompt) {
        return Finding{"initramfs-open", image.file,
                       "it holds neither a Unix hash for root nor crooked's password prompt, so its "
                       "emergency shell either opens without a password or refuses the right one",
                       ""};
    }
    if (image.prompt == Prompt::earlier_record) {
        return Finding{
            "initramfs-stale", image.file,
            "it holds an earlier record of root, so its emergency shell takes the password that root "
            "had when the image was built",
            "", Severity::note};
    }
    if (image.prompt == Prompt::unix_hash && root.is_marker()) {
        return Finding{"initramfs-hash", image.file,
                       "it still holds the Unix hash that root had when the image was built, so only crypt "
                       "checks the password for its emergency shell",
                       "", Severity::warning};
    }
    if (image.prompt == Prompt::unknown && root.is_marker()) {
        return Finding{"initramfs-unread",
                       image.file,
                       "lsinitrd cannot read it here, so its emergency shell was not checked",
                       "",
                       Severity::note,
                       "Run lsinitrd on it to see why."};
    }
    return std::nullopt;
}

std::string shell_line(const std::vector<std::string>& words) {
    std::string line;
    for (const std::string& word : words) line += concat(line.empty() ? "" : " ", shell_word(word));
    return line;
}

}  // namespace

void audit_initramfs(const Site& site, Findings& findings) {
    if (!site.is_system()) return;
    const Accounts accounts(site, "root");  // dracut copies the line of that name, whatever its uid
    const Account* account = accounts.find("root");
    const Field root = account != nullptr ? account->field : Field();

    const auto obstacle = root.is_marker() ? find_dracut_obstacle(Tree(site)) : std::nullopt;
    if (obstacle) {
        findings.push_back(
            {"initramfs-unguarded", obstacle->file,
             concat("it ", obstacle->problem, ", so the next host-only initramfs may open a root ",
                    "shell without a password"),
             "", Severity::error, concat("Before dracut runs again, ", obstacle->cure, ".")});
    }
    Findings about_images;
    for (const Initramfs& image : inspect_initramfs_images(site)) {
        std::optional<Finding> finding = finding_about(image, root);
        if (!finding) continue;
        if (finding->advice.empty() && obstacle) {
            finding->advice = "Mend the finding initramfs-unguarded first.";
        } else if (finding->advice.empty() && image.rebuild.empty()) {
            finding->advice = "Build it again on its own host with the tool that made it, or delete it.";
        } else if (finding->advice.empty()) {
            finding->remedy = shell_line(image.rebuild);
        }
        about_images.push_back(std::move(*finding));
    }
    for (Finding finding : about_images) {
        for (const Finding& other : about_images) {
            if (other.kind != finding.kind || other.remedy.empty() || finding.remedy.empty()) continue;
            finding.remedy_for_all += concat(finding.remedy_for_all.empty() ? "" : " && ", other.remedy);
        }
        findings.push_back(std::move(finding));
    }
}

}  // namespace crooked::tool
