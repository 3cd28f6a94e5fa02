status.clock_ms := now_ms;
status.scan := lp_next16(status.scan);
status.epoch := lease.epoch;
status.holder := lease.holder;
$sum_status
status.check := rest + 1;
$put_status
$put_header
