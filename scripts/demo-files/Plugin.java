/** An application's class that needs a native library. */
public class Plugin
{
    private static native String greeting();

    public static String greet(String library)
    {
        System.load(library);
        return greeting();
    }
}
