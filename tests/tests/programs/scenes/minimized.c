/* Draws with GLFW at the display's pace, and minimizes its window after 30 frames. It prints each
 * frame's number, and ends after 60. */
#include <GLFW/glfw3.h>
#include <stdio.h>

int main(void)
{
    if (!glfwInit())
        return 1;
    glfwWindowHint(GLFW_CLIENT_API, GLFW_OPENGL_ES_API);
    glfwWindowHint(GLFW_CONTEXT_VERSION_MAJOR, 2);
    GLFWwindow *window = glfwCreateWindow(320, 240, "minimized", NULL, NULL);
    if (!window)
        return 1;
    glfwMakeContextCurrent(window);
    glfwSwapInterval(1);

    for (int frame = 1; frame <= 60; frame++) {
        glClearColor(frame / 60.0f, 0.5f, 0.5f, 1);
        glClear(GL_COLOR_BUFFER_BIT);
        glfwSwapBuffers(window);
        printf("frame %d\n", frame);
        if (frame == 30) {
            glfwIconifyWindow(window);
            puts("minimized");
        }
        fflush(stdout);
        glfwPollEvents();
    }
    glfwTerminate();
    return 0;
}
