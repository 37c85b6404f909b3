// A Responder answers the module's requests with the rights of the process that it is in. crookedd uses one
// as the module's own worker, and for each connection to the service. libcrooked uses one inside the calling
// program: to answer status requests, to serve isolation=off, and under isolation=auto if the worker is
// missing, is forbidden or declines.
#pragma once

#include "login/session.h"

namespace crooked {

class CROOKED_PRIVATE Responder {
  public:
    // The responder runs in the calling program, in the module's own worker, or in a worker of the service.
    enum class Place { in_caller, modules_worker, service };

    // The session must outlive the responder.
    Responder(Session& session, Place place) : session_(session), place_(place) {}

    // It believes the request. The service first checks who has sent it.
    [[nodiscard]] protocol::Reply answer(const protocol::Request& request) const;

  private:
    [[nodiscard]] protocol::Reply status(const Site& site, const protocol::Request& request) const;
    [[nodiscard]] protocol::Reply log_in(const Site& site, const protocol::Request& request) const;
    [[nodiscard]] Policy policy(const Site& site, const protocol::Options& options) const;
    void try_to_write(std::string_view failure, const std::function<std::string()>& write) const;

    Session& session_;
    Place place_;
};

// Returns a log that sends each line to the module, which writes it to syslog under the calling program's
// name.
CROOKED_PRIVATE Log log_through_module(std::function<void(const protocol::Reply&)> send);

}  // namespace crooked
