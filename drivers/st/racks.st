TYPE
  lp_report : STRUCT
    id : UINT;        (* Change it, last, to have the report taken. *)
    rack : UDINT;     (* The plant's own number for the rack: 1 to 2147483647. *)
    recipe : UINT;    (* A new rack's recipe code, *)
    step_no : UINT;   (* its step: 0 at a load station, else that of its tank, *)
    station : UINT;   (* its station, which for a known rack is where it was put by hand: 0 is off the line, *)
    age_ms : UDINT;   (* and how long it has been there. *)
  END_STRUCT;
END_TYPE

FUNCTION lp_event : lp_rack_event
  VAR_INPUT happening : UINT; slot : lp_rack_slot; target : UINT; now_ms : UDINT; END_VAR
  VAR event : lp_rack_event; END_VAR
  event.happening := happening;
  event.rack := slot.rack;
  event.recipe := slot.recipe;
  event.step_no := slot.step_no;
  event.station := slot.station;
  event.target := target;
  event.stay_ms := lp_elapsed(now_ms, slot.since_ms);
  lp_event := event;
END_FUNCTION
