(* The heartbeat. Whatever the daemon writes is copied before it is checked, since on many PLCs
   a write can land in the middle of a scan. *)
$get_beat
$sum_beat
lease(now_ms := now_ms, lease_ms := LEASE_TIME_MS, beat := beat, is_whole := beat.check = rest + 1);
has_daemon := lease.holder <> 0;

(* The mailbox. A whole command is wiped, taken or not, so that none waits to come true. *)
has_command := FALSE;
$get_command
IF command.check <> 0 THEN
  $sum_command
  IF command.check = rest + 1 THEN
    $wipe_command
    IF has_daemon AND command.token = lease.holder AND command.seq = lp_next_seq(status.ack_seq) THEN
      status.ack_seq := command.seq;
      has_command := TRUE;
    END_IF;
  END_IF;
END_IF;
