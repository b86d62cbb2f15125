#!/usr/bin/env bats
# When a native method is not bound, the message names the closest function that exists.
# shellcheck disable=SC2016 # the names of Java's nested classes contain $
# bats file_tags=jvm,emulated
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
}

# instead SYMBOL TEXT...: if the library only has SYMBOL, the message for Plugin.count has each TEXT.
instead() {
    library_from "$LIB" "int f(void) __asm__(\"$1\"); int f(void) { return 0; }"
    run_driver load web "$LIB" call web "${METHOD:-count}"
    jniguard_assert_warning unbound_method
    assert_message '*' "$LIB" "${@:2}"
}

@test "a method of another package, class or nested class is named" {
    instead Java_org_other_Plugin_count 'only for org.other.Plugin' 'another package' 'to Java_plugin_Plugin_count'
    instead Java_Plugin_count 'only for Plugin,' 'another package'
    instead Java_plugin_Other_count 'only for plugin.Other' 'another class'
    instead Java_plugin_Plugin_00024Companion_count 'only for plugin.Plugin$Companion'
}

@test "a relocated class is recognised" {
    library_from "$LIB" 'int Java_org_orig_Codec_init(void) { return 0; }'
    echo 'package my.org.orig; public class Codec { static native int init();
        public static void main(String[] a) { System.load(a[0]); init(); } }' >Codec.java
    compile_java -d . Codec.java
    jniguard_run "${JAVA[@]}" -cp . my.org.orig.Codec "$LIB"
    assert_message '*' 'has it for org.orig.Codec, so the class was relocated' 'exclude org.orig from'
}

@test "a wrong escape, letter case and a leading underscore are each named" {
    METHOD=not_anywhere instead Java_plugin_Plugin_not_anywhere 'its escapes' 'to Java_plugin_Plugin_not_1anywhere'
    instead Java_plugin_plugin_count 'letter case'
    instead _Java_plugin_Plugin_count 'leading underscore'
}

@test "another overload is given with its arguments" {
    instead Java_plugin_Plugin_count___3ILjava_lang_String_2 'another overload' '([ILjava/lang/String;)'
}

@test "a C++ name is recognised inside a namespace too" {
    instead _ZN2ns24Java_plugin_Plugin_countEv 'under a C++ name' 'extern "C"'
}

@test "a hidden, static or localised function is found in the full symbol table" {
    echo '{ local: *; };' >none.map
    local source='int Java_plugin_Plugin_count(void) { return 0; }'
    library_from lib/libhidden.so "$source" -fvisibility=hidden
    library_from lib/libstatic.so "__attribute__((used)) static $source"
    library_from lib/liblocal.so "$source" -Wl,--version-script=none.map
    for name in hidden static local; do
        run_driver load web "$WORK/lib/lib$name.so" call web count
        assert_message '*' "lib$name.so defines Java_plugin_Plugin_count, but does not export it"
    done
}

@test "a library with the class's other methods is reported as another version, even after its file is deleted" {
    build_library "$LIB"
    run_driver load web "$LIB" shell "rm $LIB" call web not_anywhere
    assert_message '*' "$LIB has other methods of this class" "it and $CLASSES/plugin/ are of different versions"
}

@test "a method with nearly the same name is reported as the closest" {
    instead Java_plugin_Plugin_nativeCount 'the closest is Java_plugin_Plugin_nativeCount'
    instead Java_plugin_Plugin_counts 'the closest is Java_plugin_Plugin_counts'
}

@test "a common method name in an unrelated class is not suggested as the one meant" {
    instead Java_org_other_Thing_count 'or anything like it' 'for other classes only, such as org.other.Thing'
    refute_message rename
}

@test "a library that was never loaded, or was shadowed by another copy, is found on java.library.path" {
    build_library "$LIB"
    library_from first/libone.so 'int Java_plugin_Plugin_lazy(void) { return 0; }'
    run_driver "-Djava.library.path=$WORK/lib" call web count
    assert_message '*' "$LIB exports Java_plugin_Plugin_count, but was never loaded"
    run_driver "-Djava.library.path=$WORK/first:$WORK/lib" library web one call web count
    assert_message '*' "$LIB exports Java_plugin_Plugin_count, but $WORK/first/libone.so was loaded instead"
}

@test "a class's second library is not taken for another version of its first" {
    build_library "$LIB"
    build_library lib/libcore.so -DJava_plugin_Plugin_count=Java_plugin_Plugin_size
    run_driver "-Djava.library.path=$WORK/lib" library web core call web count
    assert_message '*' "$LIB exports Java_plugin_Plugin_count, but was never loaded"
}

@test "a load that failed earlier is blamed, also if the linker kept the file mapped" {
    local linking
    for linking in -Wl,-z,lazy -Wl,-z,nodelete; do
        build_library "$LIB" -DRETURNS=-1 "$linking"
        run_driver load web "$LIB" call web count
        assert_message '*' "this loader's load of $LIB failed earlier"
        refute_message 'never loaded'
        refute_message 'System.loadLibrary'
    done
}

@test "an earlier failed load is not blamed if another library explains the unbound method" {
    build_library "$LIB"
    run_driver "-Djava.library.path=$WORK/lib" library web optional call web count
    assert_message '*' 'was never loaded'
    library_from far/libtwo.so 'int Java_org_Thing_work(void) { return 0; }'
    run_driver library web two load web "$WORK/far/libtwo.so" call web not_anywhere
    refute_message 'failed earlier'
}

@test "a repeated call is diagnosed afresh after another library has been loaded" {
    library_from "$LIB" 'int Java_plugin_Other_count(void) { return 0; }'
    run_driver call web count call web count load web "$LIB" call web count
    assert_trace '*' 'select(.event == "warning") | .message | contains("plugin.Other")' false false true
}
