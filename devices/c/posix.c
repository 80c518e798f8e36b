/* The board as a POSIX program, with a thread and a connection for each bus. To port the board,
 * replace this file. */
#define _POSIX_C_SOURCE 200809L
#define _DEFAULT_SOURCE /* The keepalive options. */

#include "board.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* The filter and the gains of the built-in 21-bus grid. */
static const dcrig_gains GAINS = {
    .l = 1.8e-3f,
    .c = 2.2e-3f,
    .setting = {.omega_v = 1e6f, .psi_v = 25e3f, .psi_i = 250.0f, .delta = 100.0f},
    .following = {.alpha = 1.0f, .beta = 20.0f, .tau = 100.0f, .delta = 100.0f},
};

static const char USAGE[] = "usage: board [--repeat] [HOST [PORT [BUSES]]]\n"
                            "  HOST      default: $DCRIG_HOST, or 127.0.0.1\n"
                            "  PORT      default: $DCRIG_PORT, or 5020\n"
                            "  BUSES     bus ids, as in 3,14; default: $DCRIG_BUSES\n"
                            "  --repeat  when a run ends, start afresh for the next\n";

/* As dcrig's own. */
enum { EXIT_BAD_INPUT = 2, EXIT_BENCH_FAULT = 3 };
enum { UNITS = 256, SERVER_BUSY = 6 };

static const struct timespec RETRY_PAUSE = {.tv_nsec = 50 * 1000 * 1000};

typedef struct {
    const char *host, *port;
    bool repeat;
    uint8_t unit;
    pthread_t thread;
} bus_task;

static int send_bytes(void *context, const uint8_t *bytes, size_t size)
{
    ssize_t count;
    do {
        count = send(*(int *)context, bytes, size, 0);
    } while (count < 0 && errno == EINTR);
    return (int)count;
}

static int receive_bytes(void *context, uint8_t *bytes, size_t size)
{
    ssize_t count;
    do {
        count = recv(*(int *)context, bytes, size, 0);
    } while (count < 0 && errno == EINTR);
    return (int)count;
}

static void set_option(int stream, int level, int name, int value)
{
    /* Each is only a help, so failure is let pass. */
    (void)setsockopt(stream, level, name, &value, sizeof value);
}

/* A reply may rightly take for ever, while dcrig waits for another board. So a dead link is found
 * by keepalive, within about 3 s, and not by a limit on the wait. */
static void tune(int stream)
{
    const struct timeval connect_time = {.tv_sec = 1};
    (void)setsockopt(stream, SOL_SOCKET, SO_SNDTIMEO, &connect_time, sizeof connect_time);
    set_option(stream, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(stream, SOL_SOCKET, SO_KEEPALIVE, 1);
#if defined(TCP_KEEPIDLE) && defined(TCP_USER_TIMEOUT)
    set_option(stream, IPPROTO_TCP, TCP_KEEPIDLE, 1);
    set_option(stream, IPPROTO_TCP, TCP_KEEPINTVL, 1);
    set_option(stream, IPPROTO_TCP, TCP_USER_TIMEOUT, 3000);
#endif
}

/* Returns a socket, or -1 with the reason in `trouble`. */
static int open_stream(const bus_task *task, const char **trouble)
{
    const struct addrinfo wanted = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(task->host, task->port, &wanted, &found), stream = -1;
    if (error != 0) {
        *trouble = gai_strerror(error);
        return -1;
    }
    for (const struct addrinfo *at = found; at != NULL && stream < 0; at = at->ai_next) {
        stream = socket(at->ai_family, at->ai_socktype, at->ai_protocol);
        if (stream < 0) {
            *trouble = strerror(errno);
            continue;
        }
        tune(stream);
        if (connect(stream, at->ai_addr, at->ai_addrlen) != 0) {
            *trouble = errno == EINPROGRESS ? "no answer" : strerror(errno);
            close(stream);
            stream = -1;
        }
    }
    freeaddrinfo(found);
    return stream;
}

static void say(const bus_task *task, const char *what, const char *detail)
{
    fprintf(stderr, "bus %u at %s:%s: %s%s\n", (unsigned)task->unit, task->host, task->port, what, detail);
}

/* Tries for as long as it takes. */
static int wait_for_stream(const bus_task *task)
{
    for (bool first = true;; first = false) {
        const char *trouble = "no address";
        int stream = open_stream(task, &trouble);
        if (stream >= 0) {
            return stream;
        }
        if (first) {
            say(task, "cannot connect, and will keep trying: ", trouble);
        }
        nanosleep(&RETRY_PAUSE, NULL);
    }
}

/* Ends the program, unless connecting again could help. */
static void report(const bus_task *task, dcrig_result result, uint8_t exception)
{
    if (result == DCRIG_WRONG_MAP) {
        say(task, "this board needs the standard register map, with word order ABCD", "");
        exit(EXIT_BENCH_FAULT);
    }
    if (result == DCRIG_REFUSED && exception != SERVER_BUSY) {
        char code[3];
        snprintf(code, sizeof code, "%02X", (unsigned)exception);
        say(task, "dcrig's log says why it refused a request with exception ", code);
        exit(EXIT_BENCH_FAULT);
    }
    say(task, result == DCRIG_LOST ? "the connection was lost" : "the reply cannot be used", "; connecting again");
}

static void *run_bus(void *argument)
{
    const bus_task *task = argument;
    dcrig_controller controller = {.gains = &GAINS};
    for (;;) {
        int stream = wait_for_stream(task);
        dcrig_client client = {.send = send_bytes, .receive = receive_bytes, .context = &stream, .unit = task->unit};
        dcrig_result result = dcrig_control_bus(&client, &controller);
        close(stream);
        if (result != DCRIG_OK) {
            report(task, result, client.exception);
        } else if (task->repeat) {
            controller = (dcrig_controller){.gains = &GAINS};
        } else {
            return NULL;
        }
        nanosleep(&RETRY_PAUSE, NULL);
    }
}

static void refuse(const char *name, const char *text, const char *cause)
{
    fprintf(stderr, "error: %s \"%s\": %s\n%s", name, text, cause, USAGE);
    exit(EXIT_BAD_INPUT);
}

/* The next argument, or else the variable, or else the default. */
static const char *next_value(char ***arguments, const char *variable, const char *otherwise)
{
    const char *value = **arguments != NULL ? *(*arguments)++ : getenv(variable);
    return value != NULL && *value != '\0' ? value : otherwise;
}

/* Makes a copy of `model` for each bus in the list, and returns how many there are. */
static size_t plan(const char *buses, bus_task model, bus_task tasks[UNITS])
{
    bool listed[UNITS] = {false};
    size_t count = 0;
    char *end;
    for (const char *at = buses;; at = end + 1) {
        long unit = strtol(at, &end, 10);
        if (end == at || (*end != ',' && *end != '\0') || unit < 0 || unit >= UNITS) {
            refuse("BUSES", buses, "expected numbers up to 255, with commas between them");
        }
        if (listed[unit]) {
            refuse("BUSES", buses, "a bus is listed twice");
        }
        listed[unit] = true;
        model.unit = (uint8_t)unit;
        tasks[count++] = model;
        if (*end == '\0') {
            return count;
        }
    }
}

int main(int argc, char **argv)
{
    char **arguments = argv + 1, *end;
    if (argc > 1 && strcmp(argv[1], "--help") == 0) {
        fputs(USAGE, stdout);
        return EXIT_SUCCESS;
    }
    bus_task model = {.repeat = argc > 1 && strcmp(argv[1], "--repeat") == 0};
    arguments += model.repeat;
    model.host = next_value(&arguments, "DCRIG_HOST", "127.0.0.1");
    model.port = next_value(&arguments, "DCRIG_PORT", "5020");
    const char *buses = next_value(&arguments, "DCRIG_BUSES", "");
    if (*model.host == '-' || *arguments != NULL) {
        refuse("argument", *model.host == '-' ? model.host : *arguments, "not expected here");
    }
    long port = strtol(model.port, &end, 10);
    if (*end != '\0' || port < 1 || port > UINT16_MAX) {
        refuse("PORT", model.port, "expected a number from 1 to 65535");
    }

    static bus_task tasks[UNITS];
    size_t count = plan(buses, model, tasks);
    signal(SIGPIPE, SIG_IGN);
    for (size_t n = 0; n < count; n++) {
        int error = pthread_create(&tasks[n].thread, NULL, run_bus, &tasks[n]);
        if (error != 0) {
            say(&tasks[n], "cannot start a thread: ", strerror(error));
            return EXIT_BENCH_FAULT;
        }
    }
    for (size_t n = 0; n < count; n++) {
        pthread_join(tasks[n].thread, NULL);
    }
    return EXIT_SUCCESS;
}
