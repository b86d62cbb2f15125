import java.io.File;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;

/** Imitates a server with two applications, each in its own class loader. Needs JDK 9 or later. */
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
        // Keep the shop's class loader alive, or the JVM could unload its library too early.
        java.lang.ref.Reference.reachabilityFence(shop);
    }
}
