// Floods a socket with connections that are slow to touch, until standard input ends. Usage: slow_waker PATH
//
// Whoever sends to a connection or closes it makes the kernel walk the list of those who wait for its other
// end. Here that is an epoll descriptor, for which idle threads wait very many times over. It needs no
// privilege.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <thread>
#include <vector>

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    sockaddr_un address{AF_UNIX, {}};
    std::strncpy(address.sun_path, argv[1], sizeof address.sun_path - 1);
    const int watch = epoll_create1(0);
    std::vector<pollfd> waits(1000, {watch, 0, 0});  // they ask for no event, so they never end
    for (int thread = 0; thread < 100; ++thread) {
        std::thread([&] { poll(waits.data(), waits.size(), -1); }).detach();
    }
    std::thread([] {
        while (std::getchar() != EOF) {
        }
        _exit(0);
    }).detach();
    dprintf(STDOUT_FILENO, "flooding\n");

    std::array<int, 400> held{};
    for (std::size_t count = 0;; ++count) {
        int& connection = held.at(count % held.size());
        if (count >= held.size()) {
            epoll_ctl(watch, EPOLL_CTL_DEL, connection, nullptr);  // this spares our own close the walk
            close(connection);
        }
        connection = socket(AF_UNIX, SOCK_STREAM, 0);
        if (connect(connection, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) continue;
        epoll_event event{EPOLLIN | EPOLLET, {}};
        epoll_ctl(watch, EPOLL_CTL_ADD, connection, &event);
    }
}
