/* Uses each function of libmodbus that dcrig serves, and prints what comes back. */
#include <errno.h>
#include <math.h>
#include <modbus.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint16_t words[MODBUS_MAX_READ_REGISTERS];

/* Prints the name, and then the words read or the exception. */
static void show(const char *name, int outcome, int words_read)
{
    int error = errno;
    printf("%s:", name);
    if (outcome < 0) {
        printf(" %s", modbus_strerror(error));
    }
    for (int n = 0; outcome >= 0 && n < words_read; n++) {
        printf(" %u", words[n]);
    }
    printf("\n");
}

/* The library's own setters swap bytes in some releases. */
static void put_float(uint16_t *at, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    at[0] = bits >> 16;
    at[1] = bits & 0xFFFF;
}

static void identify(modbus_t *link)
{
    uint8_t request[] = {14, 43, 14, 4, 1}, reply[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_send_raw_request(link, request, sizeof request);
    /* The library does not know how long this reply is, so it is read from the socket. */
    FILE *stream = fdopen(modbus_get_socket(link), "r");
    struct pollfd readable = {.fd = modbus_get_socket(link), .events = POLLIN};
    if (poll(&readable, 1, -1) == 1 && fread(reply, 1, 21, stream) == 21) {
        printf("43: %.*s\n", reply[15], (char *)reply + 16);
    }
}

int main(int argc, char **argv)
{
    modbus_t *link = argc == 2 ? modbus_new_tcp("127.0.0.1", atoi(argv[1])) : NULL;
    if (link == NULL || modbus_set_response_timeout(link, 300, 0) < 0 || modbus_connect(link) < 0) {
        perror("cannot connect");
        return EXIT_FAILURE;
    }
    modbus_set_slave(link, 14);
    show("4", modbus_read_input_registers(link, 0, 4, words), 4);
    show("3", modbus_read_registers(link, 20, 2, words), 2);
    printf("constant: %.3f\n", modbus_get_float_abcd(words));

    uint16_t command[12] = {0, 1};
    put_float(command + 2, 380.0f);
    put_float(command + 8, 20.0f);
    show("16", modbus_write_registers(link, 100, 12, command), 0);
    /* The same answer again changes nothing, and waits for the next sample. */
    show("23", modbus_write_and_read_registers(link, 100, 12, command, 0, 2, words), 2);
    command[1] = 2;
    show("23 again", modbus_write_and_read_registers(link, 100, 12, command, 0, 2, words), 2);
    show("6 low", modbus_write_register(link, 103, 7), 0);
    show("6 high", modbus_write_register(link, 102, 0x43BF), 0);

    put_float(command, NAN);
    show("NaN", modbus_write_registers(link, 102, 2, command), 0);
    show("u", modbus_read_registers(link, 102, 2, words), 2);
    show("too far", modbus_read_registers(link, 0, 23, words), 0);
    show("coil", modbus_write_bit(link, 0, 1), 0);
    modbus_set_slave(link, 99);
    show("no bus", modbus_read_registers(link, 0, 1, words), 0);
    identify(link);
    return EXIT_SUCCESS;
}
