/* Tests random_name_find. In each case, braces mark the part that must be found as random. */
#include "lib/base/random_name.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/hash_table.h"
#include "lib/base/text_buffer.h"

static const char *const cases[] = {
    "/tmp/sqlite-3.40.1.0-{0b7e3a52-9c1d-4f6e-8a30-5d2c7e91b4aa}-libsqlitejdbc.so",
    "/tmp/snappy-1.1.8-{12345678-1234-4234-8234-123456789012}-libsnappyjava.so",
    "/tmp/liblz4-java-{8273645501928374655}.so",
    "/tmp/libzstd-jni-1.5.2-{514409823716253409871}.so",
    "/tmp/jna-3506402/jna{6029384756102938475}.tmp",
    "/tmp/libnetty_transport_native_epoll_x86_{6412093847561029384756}.so",
    "/tmp/librocksdbjni{17364550192837465501}.so",
    "/tmp/jansi-2.4.0-{9f3c0a7be41d2c85}-libjansi.so",
    "/tmp/native{4410293847561029384}/libfoo.so",
    "/tmp/{4410293847561029384}/libfoo.so",
    "/tmp/tmp.{abcdefghij}/libfoo.so",
    "tmp.{Zk3PqW9xLm}",
    "/tmp/app.{x7KqP2}/libfoo.so",
    "/tmp/app-{h4TzQ9wKe2}/libfoo.so",
    "/data/app/~~{Zm9v-YmFy_mF6cXV4MTIzN}==/com.example/base.apk",
    "/data/app/com.example-{abcdefghijklmnopqrstuv}==/lib/arm64/libfoo.so",
    "",
    "/",
    "/opt/sqlite-3.40.1.0/Linux/x86_64/libsqlitejdbc.so",
    "/usr/lib/jvm/java-17-openjdk-amd64/lib/server/libjvm.so",
    "/usr/lib/x86_64-linux-gnu/libGLESv2.so.2.1.0",
    "/usr/lib/aarch64-linux-gnu/libQt5X11Extras.so.5.15.8",
    "/opt/jdk1.8.0_392/jre/lib/amd64/libj2pkcs11.so",
    "/opt/app-20240131/build-3f2a9c1d04be/libopencv_java460.so",
    "/opt/com.example.MyServer/native-Linux64/libswt-pi3-gtk-4956r13.so",
    "/opt/12345678/12345678/libfoo.so",
    "/opt/mytmp.backup/libfoo.so",
};

static bool check_case(const char *expected)
{
    AUTO_TEXT struct text path = {0};
    for (const char *at = expected; *at; at++) {
        if (*at != '{' && *at != '}')
            text_add_bytes(&path, at, 1);
    }
    const char *plain = text_string(&path);
    size_t start;
    size_t length;
    AUTO_FREE char *actual = random_name_find(plain, &start, &length)
                                 ? text_format("%.*s{%.*s}%s", (int)start, plain, (int)length,
                                               plain + start, plain + start + length)
                                 : strdup(plain);
    if (actual && strcmp(actual, expected) == 0)
        return true;
    printf("expected %s\n     got %s\n", expected, actual ? actual : "no memory");
    return false;
}

/* Checks that any random number that Java might put into a file name is found whole. */
static bool check_number(uint64_t number)
{
    AUTO_FREE char *decimal = text_format("/tmp/librocksdbjni{%" PRIu64 "}.so", number);
    AUTO_FREE char *hex = text_format("/tmp/jansi-2.4.0-{%" PRIx64 "}-libjansi.so", number);
    AUTO_FREE char *uuid =
        text_format("/tmp/sqlite-3.40.1.0-{%08" PRIx64 "-0000-4000-8000-%012" PRIx64 "}-lib.so",
                    number >> 32, number >> 16);
    return decimal && hex && uuid && check_case(decimal) && check_case(hex) && check_case(uuid);
}

int main(void)
{
    int failures = 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        failures += !check_case(cases[i]);
    for (uint64_t seed = 1; seed <= 2000; seed++)
        failures += !check_number(table_hash_number(seed));
    printf("%d failures\n", failures);
    return failures != 0;
}
