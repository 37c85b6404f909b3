// --mend corrects the lines of one PAM service that --check has reported.
#include "base/error.h"
#include "commands/actions.h"

namespace crooked::tool {

Exit run_mend(const Options& options) {
    fail(Fault::refused, "the PAM service ", options.operand, " cannot be mended by this release");
}

}  // namespace crooked::tool
