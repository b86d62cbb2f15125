import java.io.File;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;

/** A small server with two applications, each in a class loader of its own. It needs JDK 9. */
public class Demo
{
    private static ClassLoader deploy(String name) throws Exception
    {
        URL[] classes = {new File("app").toURI().toURL()};
        return new URLClassLoader(name, classes, Demo.class.getClassLoader());
    }

    private static void load(ClassLoader application, String library) throws Exception
    {
        System.out.printf("%-7s loads %-22s ", application.getName(), library + ":");
        try {
            Object greeting = application.loadClass("Plugin")
                                  .getMethod("greet", String.class)
                                  .invoke(null, new File(library).getAbsolutePath());
            System.out.println(greeting);
        } catch (InvocationTargetException failure) {
            System.out.println(failure.getCause().getClass().getSimpleName());
        }
    }

    public static void main(String[] arguments) throws Exception
    {
        ClassLoader shop = deploy("shop");
        ClassLoader billing = deploy("billing");
        load(shop, "lib/libgreet.so");
        load(shop, "downloads/libgreet.so");
        load(billing, "lib/libgreet.so");
        // A collected loader would give up its library.
        java.lang.ref.Reference.reachabilityFence(shop);
    }
}
