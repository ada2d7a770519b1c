#include "pyramid/http_server.h"

#include <arpa/inet.h>
#include <microhttpd.h>
#include <netdb.h>
#include <unistd.h>

#include "core/late_library.h"
#include "core/text.h"
#include "store/posix.h"

// clang-format off
#define TALUS_MHD_FUNCTIONS(X) \
  X(MHD_add_response_header) \
  X(MHD_create_response_from_buffer) \
  X(MHD_destroy_response) \
  X(MHD_lookup_connection_value) \
  X(MHD_queue_response) \
  X(MHD_start_daemon) \
  X(MHD_stop_daemon)
// clang-format on

namespace talus {
namespace {

struct Microhttpd {
  TALUS_MHD_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

const Result<Microhttpd>& microhttpd() {
  static const auto loaded = TALUS_LOAD(Microhttpd, TALUS_MHD_FUNCTIONS, TALUS_MICROHTTPD_LIBRARY,
                                        "serving needs libmicrohttpd");
  return loaded;
}

bool names_loopback(std::string_view host) {
  const std::size_t end = host.starts_with('[') ? host.find(']') + 1 : host.find(':');
  const std::string name = to_lower(host.substr(0, end));
  in_addr address{};
  return name == "localhost" || name.ends_with(".localhost") || name == "[::1]" ||
         (name.starts_with("127.") && inet_pton(AF_INET, name.c_str(), &address) == 1);
}

Result<Fd> listen_on(const std::string& host, std::uint16_t port) {
  const addrinfo hints{.ai_flags = AI_PASSIVE | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found))
    return bad_usage("--host {}: {}", printable(host), gai_strerror(error));
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> addresses(found, freeaddrinfo);
  Fd socket(::socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const int yes = 1;
  if (socket && setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes)) == 0 &&
      bind(socket.get(), found->ai_addr, found->ai_addrlen) == 0 &&
      listen(socket.get(), SOMAXCONN) == 0)
    return socket;
  if (errno == EADDRINUSE) return bad_usage("port {} is in use; choose another with --port", port);
  return system_failure("listen on", fmt::format("{} port {}", host, port));
}

/// Such as "127.0.0.1:8000".
Result<std::string> name_of_socket(const Fd& socket) {
  sockaddr_storage address{};
  socklen_t length = sizeof(address);
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  auto* const any = reinterpret_cast<sockaddr*>(&address);
  if (getsockname(socket.get(), any, &length) != 0 ||
      getnameinfo(any, length, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0)
    return system_failure("find the server's address");
  return address.ss_family == AF_INET6 ? fmt::format("[{}]:{}", host.data(), port.data())
                                       : fmt::format("{}:{}", host.data(), port.data());
}

}  // namespace

struct HttpServer::Callbacks {
  static HttpAnswer answer(const HttpServer& server, std::string_view method, const char* path,
                           const char* host) noexcept try {
    if (host != nullptr && server.is_on_loopback_ && !names_loopback(host))
      return {.status = MHD_HTTP_FORBIDDEN, .body = "This server answers only to localhost.\n"};
    if (method != "GET" && method != "HEAD") return {.status = MHD_HTTP_METHOD_NOT_ALLOWED};
    return server.handler_({path, host != nullptr ? host : ""});
  } catch (const std::exception&) {  // it must not pass through the library's frames
    return {.status = MHD_HTTP_INTERNAL_SERVER_ERROR};
  }

  static MHD_Result on_request(void* server, MHD_Connection* connection, const char* path,
                               const char* method, const char* /*version*/, const char* /*upload*/,
                               std::size_t* upload_bytes, void** state) {
    // To answer before the request has ended would close the connection.
    if (std::exchange(*state, server) == nullptr || std::exchange(*upload_bytes, 0) > 0)
      return MHD_YES;
    const Microhttpd& library = *microhttpd();
    HttpAnswer given =
        answer(*static_cast<const HttpServer*>(server), method, path,
               library.MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host"));
    const std::unique_ptr<MHD_Response, decltype(library.MHD_destroy_response)> response(
        library.MHD_create_response_from_buffer(given.body.size(), given.body.data(),
                                                MHD_RESPMEM_MUST_COPY),
        library.MHD_destroy_response);
    if (!response) return MHD_NO;
    library.MHD_add_response_header(response.get(), "Content-Type",
                                    std::string(given.media_type).c_str());
    library.MHD_add_response_header(response.get(), "X-Content-Type-Options", "nosniff");
    // The next pyramid will be served at the same address.
    library.MHD_add_response_header(response.get(), "Cache-Control", "no-store");
    if (given.is_gzipped)
      library.MHD_add_response_header(response.get(), "Content-Encoding", "gzip");
    return library.MHD_queue_response(connection, given.status, response.get());
  }
};

Result<std::unique_ptr<HttpServer>> HttpServer::start(const std::string& host, std::uint16_t port,
                                                      unsigned threads, Handler handler) {
  constexpr unsigned kMostConnections = 256;
  constexpr unsigned kIdleSeconds = 30;
  const Microhttpd library = TRY(Result<Microhttpd>(microhttpd()));
  const Fd socket = TRY(listen_on(host, port));
  const std::string name = TRY(name_of_socket(socket));
  auto server = std::make_unique<HttpServer>();
  server->handler_ = std::move(handler);
  server->is_on_loopback_ = names_loopback(name);
  server->url_ = fmt::format("http://{}/", name);
  // The daemon closes the socket that it is given.
  MHD_Daemon* daemon = library.MHD_start_daemon(
      MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr, Callbacks::on_request,
      server.get(), MHD_OPTION_LISTEN_SOCKET, dup(socket.get()), MHD_OPTION_CONNECTION_LIMIT,
      kMostConnections, MHD_OPTION_CONNECTION_TIMEOUT, kIdleSeconds, MHD_OPTION_THREAD_POOL_SIZE,
      threads, MHD_OPTION_END);
  if (daemon == nullptr) return system_failure("start the server");
  server->daemon_ = std::shared_ptr<MHD_Daemon>(daemon, library.MHD_stop_daemon);
  return server;
}

}  // namespace talus
