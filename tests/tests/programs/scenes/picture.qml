// A card that turns for half a second. Then comes the green that says it is done.
import QtQuick

Window {
    width: 400; height: 400; visibility: Window.FullScreen

    Rectangle {
        x: 80; y: 80; width: 240; height: 240; radius: 40
        gradient: Gradient.SunnyMorning
        layer.enabled: true
        Text { anchors.centerIn: parent; text: "Baton"; font.pixelSize: 48 }
        NumberAnimation on rotation { id: turn; to: 20; duration: 500 }
    }
    Rectangle { width: 32; height: 32; color: "lime"; visible: !turn.running }
}
