// A ScratchTree is a system tree in a temporary folder, for the parsers that read files. Every path is
// resolved inside it, so no input leads to this machine's files.
#pragma once

#include <filesystem>
#include <fstream>

#include "fuzz.h"
#include "store/site.h"

class ScratchTree {
  public:
    ScratchTree() {
        must_hold(mkdtemp(top_.data()) != nullptr);
        write("/etc/passwd", "");
    }
    ScratchTree(const ScratchTree&) = delete;
    ScratchTree& operator=(const ScratchTree&) = delete;
    ~ScratchTree() {
        std::error_code ignored;
        std::filesystem::remove_all(top_, ignored);
    }

    [[nodiscard]] crooked::Site site() const { return crooked::Site::system(top_); }

    void write(const std::string& path, std::string_view content) const {
        const std::filesystem::path file = top_ + path;
        std::filesystem::create_directories(file.parent_path());
        must_hold(static_cast<bool>(std::ofstream(file, std::ios::binary) << content << std::flush));
    }

  private:
    std::string top_ = std::filesystem::temp_directory_path() / "crooked-fuzz-XXXXXX";
};
