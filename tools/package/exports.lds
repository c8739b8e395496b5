HORNPIPE_0 {
    global: hp_*;
    local: *;
};
