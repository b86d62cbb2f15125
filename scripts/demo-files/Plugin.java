/** The demo application's only class. It loads a JNI library and calls a native method. */
public class Plugin
{
    private static native String greeting();

    public static String greet(String library)
    {
        System.load(library);
        return greeting();
    }
}
