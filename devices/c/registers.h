/* Written by `dcrig registers --format c`. Addresses count from zero. */
#ifndef DCRIG_REGISTERS_H
#define DCRIG_REGISTERS_H

#define DCRIG_MAP_VERSION 1
#define DCRIG_ORDER_CHECK 1234.5677f

#define DCRIG_STATUS_POWER_AVAILABLE 0x01u /* power is available: set the voltage, or else follow it */
#define DCRIG_STATUS_RUNNING 0x02u /* time has started and not yet ended */
#define DCRIG_STATUS_TIMED_OUT 0x04u /* the board timed out, and no command has come since */
#define DCRIG_STATUS_FINISHED 0x08u /* the run is over */
#define DCRIG_STATUS_AT_UPPER_LIMIT 0x10u /* the converter is at its upper voltage or current limit */
#define DCRIG_STATUS_AT_LOWER_LIMIT 0x20u /* the converter is at its lower voltage or current limit */

/* The standard map. */
#define DCRIG_MEASUREMENTS_ADDRESS 0
#define DCRIG_MEASUREMENTS_WORDS 22
#define DCRIG_COMMAND_ADDRESS 100
#define DCRIG_COMMAND_WORDS 12
#define DCRIG_SAMPLE_ADDRESS 0 /* u32: sample number */
#define DCRIG_STATUS_ADDRESS 2 /* u16: status bits */
#define DCRIG_VERSION_ADDRESS 3 /* u16: map version */
#define DCRIG_V_ADDRESS 4 /* f32: bus voltage, V */
#define DCRIG_I_ADDRESS 6 /* f32: inductor current, A */
#define DCRIG_I_C_ADDRESS 8 /* f32: capacitor current, A */
#define DCRIG_I_OUT_ADDRESS 10 /* f32: current out of the filter, A */
#define DCRIG_V_SET_ADDRESS 12 /* f32: voltage setpoint, V */
#define DCRIG_PERIOD_ADDRESS 14 /* f32: time between samples, s */
#define DCRIG_TIME_ADDRESS 16 /* u64: simulated time, ns */
#define DCRIG_ORDER_CHECK_ADDRESS 20 /* f32: the constant 1234.5678 */
#define DCRIG_ANSWERS_ADDRESS 100 /* u32: number of the sample answered */
#define DCRIG_U_ADDRESS 102 /* f32: voltage offset, V */
#define DCRIG_K_V_ADDRESS 104 /* f32: gain on v - v_0 */
#define DCRIG_V_0_ADDRESS 106 /* f32: zero of the voltage error, V */
#define DCRIG_K_I_ADDRESS 108 /* f32: gain on i, ohm */
#define DCRIG_K_C_ADDRESS 110 /* f32: gain on i_c, ohm */

#endif
