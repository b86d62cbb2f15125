#!/usr/bin/env bats
# Functions that JNA, jffi and the foreign function API look up and do not find.
# shellcheck disable=SC2030,SC2031,SC2034 # each test has its own variables, which helpers read
# bats file_tags=jvm
load ../../helpers/foreign

setup_file() { build_steps; }
setup() { set_up_foreign; }

@test "a call of a missing function is one problem, with the real file and the nearest export" {
    for API in "${APIS[@]}"; do
        run_steps_in_text --quiet open "$WORK/lib/libanswer.so.1" call get_answers
        assert_line 'caught UnsatisfiedLinkError'
        assert_said "warning (missing_function): get_answers is not exported by $LIB, whose nearest export is get_answer; *"
        run_steps open "$LIB" call get_answers call get_answers
        assert_equal "$(jniguard_query 'select(.event == "warning") | [.api, .class, .method, .path]' | uniq)" \
            "[\"$API\",\"App\",\"get_answers\",\"$LIB\"]"
        assert_problems 'warning missing_function libanswer.so.1.2'
    done
}

@test "another copy that has the function is named, and an unrelated library is not" {
    library_from other/libunrelated.so 'int get_answers(void) { return 2; }'
    for API in "${APIS[@]}"; do
        rm -rf new
        run_steps open "$LIB" call get_answers
        refute_message libunrelated
        library_from new/libanswer.so.2 'int get_answers(void) { return 2; }'
        run_steps open "$LIB" call get_answers
        assert_found "$WORK/new/libanswer.so.2 has it"
    done
}

@test "the library's version is given if its file name lacks it" {
    API=${APIS[0]}
    cp "$LIB" lib/libcopy.so
    run_steps open "$WORK/lib/libcopy.so" call get_answers
    assert_message libcopy.so 'libcopy.so (libanswer.so.1)'
    echo 'ANSWER_1.9 { global: old; }; ANSWER_1.10 { global: get_answer; };' >versions.map
    library_from lib/libcopy.so 'int old; int get_answer(void) { return 1; }' -Wl,--version-script=versions.map
    run_steps open "$WORK/lib/libcopy.so" call get_answers
    assert_message libcopy.so 'libcopy.so (versions up to ANSWER_1.10)'
}

@test "C++ linkage and hidden visibility get their own remedies" {
    API=${APIS[0]}
    library_from "$LIB" 'int get_answers(void) __asm__("_Z11get_answersv"); int get_answers(void) { return 1; }'
    run_steps open "$LIB" call get_answers
    assert_message "$LIB" 'nearest export is _Z11get_answersv' 'extern "C"'
    library_from "$LIB" 'int get_answers(void) { return 1; }' -fvisibility=hidden
    run_steps open "$LIB" call get_answers
    assert_message "$LIB" 'hidden or static symbol'
}

@test "a function that JNA misses in the process is put down to the C library" {
    use_api jna
    run_steps open c call get_answers
    assert_message 'libc*' 'get_answers is not exported by' '(versions up to GLIBC_2.'
}

@test "an optional lookup is recorded, and is no problem" {
    for API in "${APIS[@]}"; do
        run_steps open "$LIB" probe get_answerz call get_answer
        assert_line 'found false'
        assert_trace "$LIB" 'select(.method == "get_answerz") | [.api, .class, .optional]' "[\"$API\",\"App\",true]"
        assert_message "$LIB" 'nearest export is get_answer'
        assert_problems
        run_steps_in_text --quiet open "$LIB" probe get_answerz
        assert_said
    done
}

@test "one name that two libraries lack is recorded for each" {
    library_from lib/libsecond.so 'int get_answer(void) { return 2; }'
    for API in "${APIS[@]}"; do
        run_steps open "$LIB" probe none open "$WORK/lib/libsecond.so" probe none
        assert_equal "$(jniguard_query 'select(.method == "none") | .path')" "$LIB"$'\n'"$WORK/lib/libsecond.so"
    done
}

@test "a lookup that throws nothing is no problem even if the program fails for another reason" {
    for API in "${APIS[@]}"; do
        [[ $API != jna ]] || continue # JNA always throws.
        run_steps open "$LIB" probe get_answerz throw 'no driver for this device' exit 1
        report
        assert_success
        assert_line --partial 'threw an UnsatisfiedLinkError itself'
        refute_output --partial missing_function
    done
}

@test "JNA's getFunction is a problem if the program then fails" {
    use_api jna
    run_steps open "$LIB" probe get_answerz exit 1
    assert_problems 'warning missing_function libanswer.so.1.2'
    run_steps_in_text --quiet open "$LIB" probe get_answerz exit 1
    assert_said '*get_answerz is not exported by *'
}

@test "so is an empty Optional that throws" {
    use_api ffm
    VM_OPTIONS=(-Dplain.error=true)
    run_steps open "$LIB" call get_answers
    assert_line 'caught NoSuchElementException'
    assert_problems
    run_steps open "$LIB" call get_answers exit 1
    assert_problems 'warning missing_function libanswer.so.1.2'
}

@test "a function that a later library of the lookup has is not blamed for an error" {
    use_api ffm
    run_steps open "$LIB" probe strlen throw 'strlen gave nonsense'
    assert_line 'found true'
    assert_problems
}

@test "--ignore waives a function by its name" {
    API=${APIS[0]}
    run_steps open "$LIB" call get_answers
    run -0 "$JNIGUARD" report --check --ignore get_answers "$JNIGUARD_LAST_TRACE"
    JNIGUARD_IGNORE=get_answers run_steps_in_text --quiet open "$LIB" call get_answers
    assert_said
}
