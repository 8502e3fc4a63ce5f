/* Each run of samples is averaged into one time step. */
$signature {
    const int32_t columns = $columns, steps = $steps, run_floats = $run_floats;
    SN_ROLLED for (int32_t index = 0; index < columns; index++) {
        const sn_column *const column = &$table[index];
        const float offset = column->offset, gain = column->gain, log_gain = column->log_gain * (1.0f / 8388608.0f);
        const float *x = window + column->channel;
        int8_t *q = input + index;
        int8_t *const last = q + (steps - 1) * columns;
        if (column->companded) {
            SN_ROLLED for (;; x += run_floats, q += columns) {
                *q = sn_quantise(sn_compand(($mean - offset) * gain), log_gain);
                if (q == last) break;
            }
        } else {
            SN_ROLLED for (;; x += run_floats, q += columns) {
                *q = sn_quantise($mean - offset, gain);
                if (q == last) break;
            }
        }
    }
}
