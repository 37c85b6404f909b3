// Answering the module's requests with the rights of this process. crookedd does that as the module's own
// worker and for each connection to the service, and the library does it inside a caller that can start no
// worker.
#pragma once

#include "login/session.h"

namespace crooked {

class CROOKED_PRIVATE Worker {
  public:
    enum class Place { in_caller, own_process, service };

    // The session must outlive the worker.
    Worker(Session& session, Place place) : session_(session), place_(place) {}

    // It believes the request. The service first checks who has sent it.
    [[nodiscard]] protocol::Reply answer(const protocol::Request& request) const;

  private:
    [[nodiscard]] protocol::Reply status(const Site& site, const protocol::Request& request) const;
    [[nodiscard]] protocol::Reply log_in(const Site& site, const protocol::Request& request) const;
    [[nodiscard]] Policy policy(const Site& site, const protocol::Options& options) const;
    void try_to_write(std::string_view user, const std::function<std::string()>& write) const;

    Session& session_;
    Place place_;
};

// Returns a log that sends each line to the module, which writes it to syslog under its caller's name.
CROOKED_PRIVATE Log log_through_module(std::function<void(const protocol::Reply&)> send);

}  // namespace crooked
