#include "control.h"

#include "registers.h"

/* A bus below this share of its setpoint at the first sample is starting black. */
#define BLACK_START_SHARE 0.1f

static bool has(const dcrig_sample *sample, unsigned bit)
{
    return (sample->status & bit) != 0;
}

/* Voltage setting: du/dt = -omega_v (v - v_set), by the forward Euler rule. */
static float integrate(const dcrig_gains *gains, float u, const dcrig_sample *sample, float dt)
{
    float change = gains->setting.omega_v * (sample->v_set - sample->v) * dt;
    bool winds_up = has(sample, change > 0.0f ? DCRIG_STATUS_AT_UPPER_LIMIT : DCRIG_STATUS_AT_LOWER_LIMIT);
    return winds_up ? u : u + change;
}

/* Voltage following: du/dt = tau (alpha v - u). A series stands in for exp(x) in such a way that
 * no dt, however long, overshoots. */
static float follow(const dcrig_gains *gains, float u, const dcrig_sample *sample, float dt)
{
    float x = gains->following.tau * dt;
    float exp_x = 1.0f + x * (1.0f + x / 2.0f * (1.0f + x / 3.0f * (1.0f + x / 4.0f)));
    float target = gains->following.alpha * sample->v;
    return target + (u - target) / exp_x;
}

static float advance(const dcrig_gains *gains, bool setting, float u, const dcrig_sample *sample, float dt)
{
    return setting ? integrate(gains, u, sample, dt) : follow(gains, u, sample, dt);
}

/* The u with which a mode is entered. Carrying u across would command thousands of amperes. */
static float on_entry(const dcrig_gains *gains, bool setting, const dcrig_sample *sample)
{
    if (!setting) {
        return gains->following.alpha * sample->v;
    }
    return sample->v + gains->setting.psi_v * (sample->v - sample->v_set) + gains->setting.psi_i * sample->i;
}

static float u_at(const dcrig_controller *controller, bool setting, const dcrig_sample *sample)
{
    const dcrig_gains *gains = controller->gains;
    uint32_t missed = sample->number - controller->last.answers - 1u;
    /* A sample number that has gone back belongs to a new run. */
    if (!controller->has_answered || missed > UINT32_MAX / 2u) {
        float black = BLACK_START_SHARE * sample->v_set;
        return -black < sample->v && sample->v < black ? 0.0f : on_entry(gains, setting, sample);
    }
    /* After a timeout the state is stale: take the bus over as it is now. */
    if (setting != controller->setting || has(sample, DCRIG_STATUS_TIMED_OUT)) {
        return on_entry(gains, setting, sample);
    }
    float gap = (float)missed * sample->period;
    /* Half the integrator's own time constant: a longer leap would overshoot. */
    float longest = 0.5f * (1.0f + gains->setting.psi_v) / gains->setting.omega_v;
    return advance(gains, setting, controller->u, sample, setting && gap > longest ? longest : gap);
}

dcrig_command dcrig_answer(dcrig_controller *controller, const dcrig_sample *sample)
{
    if (controller->has_answered && controller->last.answers == sample->number) {
        return controller->last;
    }
    const dcrig_gains *gains = controller->gains;
    bool setting = has(sample, DCRIG_STATUS_POWER_AVAILABLE);
    dcrig_command command = {
        .answers = sample->number,
        .u = u_at(controller, setting, sample),
        .k_v = setting ? gains->setting.psi_v : gains->following.alpha - 1.0f,
        .v_0 = setting ? sample->v_set : 0.0f,
        .k_i = setting ? gains->setting.psi_i : gains->following.beta,
        .k_c = (setting ? gains->setting.delta : gains->following.delta) * gains->l / gains->c,
    };
    controller->has_answered = true;
    controller->setting = setting;
    controller->u = advance(gains, setting, command.u, sample, sample->period);
    controller->last = command;
    return command;
}
