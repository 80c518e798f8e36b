/* libmodbus on loopback.
 *   modbus_peer serve                 a server on a free port
 *   modbus_peer read PORT COUNT       times function 4 on a sample's 22 registers
 *   modbus_peer exchange PORT COUNT   times function 23, as the board of bus 1
 */
#include "timing.h"

#include <arpa/inet.h>
#include <errno.h>
#include <modbus.h>
#include <string.h>

enum { SAMPLE_REGISTERS = 22, COMMAND_START = 100, COMMAND_REGISTERS = 12 };

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
    exit(1);
}

static void serve(void) {
    modbus_t *link = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, COMMAND_START + COMMAND_REGISTERS, SAMPLE_REGISTERS);
    int listener = modbus_tcp_listen(link, 1);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    require(map && getsockname(listener, (struct sockaddr *)&address, &size) == 0, "listen");
    fprintf(stderr, "Modbus/TCP on 127.0.0.1:%d\n", ntohs(address.sin_port));
    while (modbus_tcp_accept(link, &listener) >= 0) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int length; (length = modbus_receive(link, request)) >= 0;) modbus_reply(link, request, length, map);
        modbus_close(link);
    }
}

static void time_requests(int exchanges, int port, long count) {
    modbus_t *link = modbus_new_tcp("127.0.0.1", port);
    require(modbus_set_slave(link, 1) == 0 && modbus_connect(link) == 0, "connect");
    modbus_set_response_timeout(link, 10, 0);
    /* u = 380 V and k_i = 20 ohm, as single floats: a following bus at rest. */
    uint16_t command[COMMAND_REGISTERS] = {[2] = 0x43BE, [8] = 0x41A0}, sample[SAMPLE_REGISTERS];
    int64_t *times = new_samples(count);
    require(modbus_read_registers(link, 0, 2, sample) == 2, "read");
    for (long n = 0; n < count; n++) {
        memcpy(command, sample, 2 * sizeof *sample);
        int64_t began = now_ns();
        int got = exchanges ? modbus_write_and_read_registers(link, COMMAND_START, COMMAND_REGISTERS, command, 0,
                                                              SAMPLE_REGISTERS, sample)
                            : modbus_read_input_registers(link, 0, SAMPLE_REGISTERS, sample);
        times[n] = now_ns() - began;
        require(got == SAMPLE_REGISTERS, "request");
    }
    print_percentiles(times, count);
}

int main(int argc, char **argv) {
    if (argc == 2) serve();
    else if (argc == 4) time_requests(strcmp(argv[1], "exchange") == 0, atoi(argv[2]), atol(argv[3]));
    else return 2;
    return 0;
}
